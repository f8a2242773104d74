"""Model files: saved atomically, and opened without running anything from them.

A file is a skops archive with one more member, ``mudrift.json``, which gives the format's version.
"""

import contextlib
import io
import json
import os
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from . import _state
from ._base import Estimator, reads
from ._core import __version__
from ._input import Trials
from ._optional import require
from ._portable import portable_copy
from ._quality import warn
from ._subjects import OtherSubjects

__all__ = ["ModelFileError", "load", "save"]

_MANIFEST = "mudrift.json"
_BAD_CONTENT = (EOFError, KeyError, RuntimeError, TypeError, ValueError)
# Plain containers that our parameters can hold.
_CONTAINERS = ("builtins.range", "numpy.dtype", "numpy.bool", "numpy.bool_", "numpy.str_")


class ModelFileError(ValueError):
    """A model file is truncated, damaged, foreign or too new, or holds untrusted types."""


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Write an estimator or a pipeline to ``path``, mid-stream too.

    The file appears whole or not at all: if the save is killed, an older file there is untouched.
    """
    if not hasattr(model, "get_params"):
        raise TypeError(f"save(model, path) takes an estimator first; got {type(model).__name__}.")
    skops = require("skops.io", "Saving a model")
    try:
        archive = io.BytesIO(data := skops.dumps(reads(portable_copy)(model)))
        # Better to learn now than tomorrow that some step cannot be built again.
        types = skops.get_untrusted_types(data=data)
        skops.loads(data, trusted=types)
    except Exception as error:
        raise ValueError(f"This model cannot be saved: {type(error).__name__}: {error}") from error
    if foreign := _untrusted(types, ()):
        warn(f"To open this model, pass trusted={foreign} to mudrift.load.", UserWarning)
    with zipfile.ZipFile(archive, "a") as members:
        manifest = {"format": _state.FORMAT_VERSION, "mudrift": __version__}
        members.writestr(_MANIFEST, json.dumps(manifest))
    _write_atomically(Path(path), archive.getvalue())


def load(path: str | os.PathLike[str], *, trusted: Iterable[str] = ()) -> Any:
    """Open a model that :func:`save` wrote, in this or any earlier release.

    Only mudrift's estimators, and the types of scikit-learn and NumPy that skops trusts, are built.
    ``trusted`` adds others by full name, such as ``"pyriemann.estimation.Covariances"``.

    Raises
    ------
    ModelFileError
        Saying what is wrong with the file.
    """
    skops = require("skops.io", "Loading a model")
    data, trusted = Path(path).read_bytes(), [trusted] if isinstance(trusted, str) else [*trusted]
    _check_archive(path, data)
    try:
        types = skops.get_untrusted_types(data=data)
        if not (foreign := _untrusted(types, trusted)):
            return skops.loads(data, trusted=types)
    # A file can be wrong in as many ways as there are types in it.
    except Exception as error:
        raise ModelFileError(f"{path} is damaged: {type(error).__name__}: {error}") from error
    raise ModelFileError(
        f"{path} holds types that are not trusted. If you trust them, pass trusted={foreign}."
    )


def _untrusted(types: Iterable[str], trusted: Iterable[str]) -> list[str]:
    ours: list[str] = []
    waiting: list[type] = [Estimator, OtherSubjects, Trials]
    while waiting:
        kind = waiting.pop()
        waiting += kind.__subclasses__()
        if kind.__module__.startswith("mudrift."):
            ours.append(f"{kind.__module__}.{kind.__name__}")
    return sorted(set(types) - {*ours, *_CONTAINERS, *trusted})


def _check_archive(path: object, data: bytes) -> None:
    if not b"PK\x03\x04".startswith(data[:4]):
        hint = " It looks like a pickle, which could run code." if data[0] == 0x80 else ""
        raise ModelFileError(f"{path} is not a mudrift model file.{hint}")
    if not zipfile.is_zipfile(io.BytesIO(data)):
        raise ModelFileError(f"{path} is truncated: it ends after {len(data)} bytes.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as members:
            if broken := members.testzip():
                raise zipfile.BadZipFile(f"{broken} fails its checksum")
            ours = _MANIFEST in members.namelist()
            version = int(json.loads(members.read(_MANIFEST))["format"]) if ours else 0
    except (zipfile.BadZipFile, zlib.error, OSError, *_BAD_CONTENT) as error:
        raise ModelFileError(f"{path} is damaged or truncated: {error}.") from None
    if not ours:
        raise ModelFileError(f"{path} is not a mudrift model file, but another kind of archive.")
    if version > _state.FORMAT_VERSION:
        raise ModelFileError(
            f"{path} was saved by a newer mudrift (format {version}; this release reads up to "
            f"{_state.FORMAT_VERSION}). Upgrade mudrift to open it."
        )


def _write_atomically(path: Path, data: bytes) -> None:
    target = path.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {path}: there is no folder {target.parent}.")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot save {path}: it is a folder. Name a file.")
    draft = target.with_name(f".{uuid.uuid4().hex}.mudrift-part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
