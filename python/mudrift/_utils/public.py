"""Giving a package's classes their public names, and its docstrings their shared parts."""

from typing import Any

from .docstrings import fill_in


def publish(namespace: dict[str, Any], package: str | None = None) -> None:
    """Make each class in a package's ``__all__`` go by that package's name, or by ``package``.

    Pickles and model files record a class's ``__module__``. Once that is the public one, the file
    that defines the class can move. Call it as ``publish(globals())``.
    """
    for name in namespace["__all__"]:
        fill_in(namespace[name])
        if isinstance(namespace[name], type):
            namespace[name].__module__ = package or namespace["__name__"]
