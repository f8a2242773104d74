"""Which of a file's variables is the signal, which the labels, and which way the axes run."""

import itertools
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._input.kinds import describe_channels
from ..._input.movements import movement
from ..._input.quality import warn
from . import variables
from .label_files import LABEL_NAMES
from .variables import Value, as_vector, cells, length

#: The usual names for each role, the likeliest first. They are those of the BCI competitions, BNCI
#: Horizon 2020, BioSig, EEGLAB, FieldTrip, OpenBMI and scikit-learn.
_NAMES = {
    "X": (r"x|(eeg|raw)?_?(data|signals?)?|cnt|s|trials?|epochs?",),
    "y": (*LABEL_NAMES, r"y_?dec|trialinfo|e?typ|trig(gers?)?|stim|targetnumber|\w+_events?"),
    "onset": (r"e?pos|onsets?|trial|trig|latency|t", r"((marker|event|cue)s?_?)?time(stamp)?s?"),
    "sfreq": (r"sfreq|fs|s_?rate|fsample|samp\w*(rate|freq\w*)",),
    "ch_names": (r"clab|(ch|chan|channel|electrode)s?_?(names?|labels?)?", r"labels?"),
    "tmin": (r"[tx]min",),
    "times": (r"(eeg_?)?time_?(stamp)?s?",),
    "session": (r"sessions?|days?",),
    "classes": (r"classes|(class|label|target)_?names?",),
    "unit": (r"units?",),
}
#: The words that pair x_train with y_train, and X1 with y1.
_SUBSET = re.compile(r"(train|test|eval|val)(?:ing|uation|id|idation)?|(\d+)")
_AXES = "trials", "channels", "times"
#: The fewest samples that are taken for a signal, and the least share of the largest array.
_SHORTEST, _SMALLEST = 16, 0.1
#: Two axes that both lie in this range could each be a short trial or a dense cap.
_DENSE = 50, 306


class UnclearLayout(ValueError):
    """The variables must be named by the user. The message lists them."""


class Signal(NamedTuple):
    """One variable of samples, with the names of those that label it."""

    name: str
    #: Its trials or runs, each (n_channels, n_times).
    parts: list[NDArray[Any]]
    is_cut: bool
    y: str | None
    onset: str | None


class Layout:
    """Finds the variable for each role by its name and shape, unless the user ``named`` it."""

    def __init__(self, path: Path, named: Mapping[str, str] | None) -> None:
        self._path, self.is_matlab = path, variables.is_matlab(path)
        self.values = variables.load(path)
        for name, table in list(self.values.items()):
            if isinstance(table, list) or as_vector(table).ndim != 2:
                continue
            # FieldTrip's table of trials begins with the condition. MNE's events end with it.
            if name.endswith("trialinfo"):
                self.values[name] = table[:, 0]
            elif _key(name) == "events" and table.shape[1] in (2, 3):
                self.values |= {name: table[:, -1], f"{name}.onset": table[:, 0]}
        roles = {role.casefold(): role for role in (*_NAMES, "axes")}
        if not isinstance(named := named or {}, Mapping) or any(
            str(role).casefold() not in roles for role in named
        ):
            raise ValueError(f"variables can name {', '.join(roles.values())}; got {named!r}.")
        self._named = {roles[role.casefold()]: str(name) for role, name in named.items()}

    def unclear(self, problem: str) -> UnclearLayout:
        """Return an error that lists the variables, and says how to name them."""
        return UnclearLayout(
            f"{problem}\n{variables.listing(self.values)}\n"
            "Name them as in --variables X=data,y=labels (in Python, variables={'X': 'data'}). "
            f"The roles are {', '.join(_NAMES)}. X=a+b reads an array for each class, and "
            "axes=times+channels+trials gives the order of X's axes."
        )

    def find(
        self, role: str, signal: str, fits: Callable[[Value], bool] = lambda value: True
    ) -> str | None:
        """Return the variable that has this role for a signal, preferring its own structure's."""
        if role in self._named:
            names = self._given(role)
            name = names[self._given("X").index(signal) % len(names)] if names[1:] else names[0]
            if not fits(self.values[name]):
                raise self.unclear(f"{name} does not fit {signal} as its {role}.")
            return name
        found = [
            (-len(set(name.split(".")[:-1]) & set(signal.split("."))), rank, name)
            for name, value in self.values.items()
            for rank, usual in enumerate(_NAMES[role])
            if re.fullmatch(usual, _key(name)) and name != signal and variables.size(value)
            # EEGLAB's chanlocs has a "type" and "labels" too.
            if role == "ch_names" or "chanlocs" not in name
            if _subset(name) <= _subset(signal) and fits(value)
        ]
        return min(found)[2] if found else None

    def get(self, role: str, signal: str, fits: Callable[[NDArray[Any]], bool]) -> Any:
        """Return a value that all of a signal's runs share, or None."""
        name = self.find(role, signal, lambda value: fits(cells(value)[-1]))
        return None if name is None else cells(self.values[name])[-1]

    def signals(self) -> list[Signal]:
        """Return the signals to read: one, or a training and a test set that both have labels."""
        if "X" in self._named:
            if wrong := [name for name in self._given("X") if not _is_signal(self.values[name])]:
                raise self.unclear(f"{wrong[0]} holds neither trials nor a continuous signal.")
            return [self._signal(name) for name in self._given("X")]
        sizes = {name: variables.size(one) for name, one in self.values.items() if _is_signal(one)}
        found = [self._signal(k) for k in sizes if sizes[k] >= _SMALLEST * max(sizes.values())]
        if not found:
            raise self.unclear("No variable holds trials or a continuous signal.")
        found = [one for one in found if one.y] or found
        found = [one for one in found if re.fullmatch(_NAMES["X"][0], _key(one.name))] or found
        found.sort(key=lambda one: "train" not in _subset(one.name))
        first, *others = found
        is_pair = [_subset(one.name) for one in found] == [{"train"}, {"test"}]
        is_by_class = all(one.is_cut and not one.y and movement(_key(one.name)) for one in found)
        if others and not is_by_class and not (is_pair and first.y != others[0].y):
            raise self.unclear(f"The signal could be {' or '.join(one.name for one in found)}.")
        if not first.y and (y := self.find("y", first.name, _recurs)):
            raise self.unclear(f"The labels in {y} fit no axis of {first.name}.")
        return found

    def _given(self, role: str) -> list[str]:
        names = [name.strip() for name in self._named.get(role, "").split("+")]
        if missing := [name for name in names if name not in self.values]:
            raise self.unclear(f"There is no variable {missing[0]!r} for {role}.")
        return names

    def _signal(self, name: str) -> Signal:
        value = self.values[name]
        if not isinstance(value, list) and value.ndim == 3:
            y = self._labels(name, lambda own: length(own) in value.shape)
            trials = value.transpose(order := self._axes(name, y))
            if order != [0, 1, 2] and not self.ch_names(name, value.shape):
                self._doubt_turning(name, *trials.shape[1:])
            return Signal(name, list(trials), True, y, None)
        is_by_rows = self._by_rows(name)
        parts = [part if is_by_rows else part.T for part in cells(value)]
        lengths = [part.shape[1] for part in parts]
        if not is_by_rows and not self.ch_names(name, (len(parts[0]),)):
            self._doubt_turning(name, len(parts[0]), max(lengths))

        def onset_of(own: Value) -> str | None:
            counts = _lengths(own)
            return self.find("onset", name, lambda at: at is not own and _lengths(at) == counts)

        def fits(own: Value) -> bool:
            if len(cells(own)) != len(parts):
                return length(own) == len(parts)
            return _lengths(own) == lengths or onset_of(own) is not None

        y = self._labels(name, fits)
        if y is None or len(cells(self.values[y])) != len(parts):
            return Signal(name, parts, len(parts) > 1, y, None)
        onset = None if _lengths(self.values[y]) == lengths else onset_of(self.values[y])
        return Signal(name, parts, False, y, onset)

    def _labels(self, signal: str, fits: Callable[[Value], bool]) -> str | None:
        def could_be(value: Value) -> bool:
            return ("y" in self._named or _recurs(value)) and fits(value)

        if name := self.find("y", signal, could_be):
            return name
        usual = [own for name, own in self.values.items() if _has_role(name, "y")]
        if any(own is variables.UNREAD for own in usual):
            raise self.unclear("The labels cannot be read.")
        # In a file with little else, the labels may be called anything.
        others = [
            one
            for one in describe_channels([name for name in self.values if name != signal])
            if variables.size(self.values[one.name]) > 1
            if not any(_has_role(one.name, role) for role in _NAMES)
        ]
        if usual or len(others) != 1 or others[0].kind == "counter":
            return None
        if not could_be(self.values[name := others[0].name]):
            return None
        warn(
            f"In {self._path}, {name} is taken for the labels. If it is, say --variables y={name}."
        )
        return name

    def ch_names(self, signal: str, counts: tuple[int, ...]) -> list[str] | None:
        """Return the channels' names, if a variable has one of these numbers of them."""
        names = self.get("ch_names", signal, lambda own: is_names(own) and len(own) in counts)
        return None if names is None else list(names.tolist())

    def _given_axes(self, *axes: str) -> list[int] | None:
        if "axes" not in self._named:
            return None
        given = [word[:2] for word in re.findall(r"[a-z]+", self._named["axes"].casefold())]
        if sorted(given) != sorted(axis[:2] for axis in axes):
            raise ValueError(f"axes must be {'+'.join(axes)}, in the array's order.")
        return [given.index(axis[:2]) for axis in axes]

    def _doubt_turning(self, name: str, channels: int, times: int) -> None:
        """Warn if the channels' axis was chosen only for being the shorter, and may be wrong."""
        if "axes" not in self._named and _DENSE[0] <= channels < times <= _DENSE[1]:
            warn(
                f"In {self._path}, {name} is taken to have {channels} channels and {times} "
                "samples, but it could be the reverse. Give the order of its axes, as in "
                "--variables axes=trials+channels+times."
            )

    def _by_rows(self, name: str) -> bool:
        """Whether the channels are the rows of a matrix. They are fewer than the samples."""
        if given := self._given_axes(*_AXES[1:]):
            return given[0] == 0
        rows, columns = np.max([part.shape for part in cells(self.values[name])], axis=0)
        return bool(rows <= columns)

    def _axes(self, name: str, y: str | None) -> list[int]:
        """The axes of the trials, channels and times, by the numbers of labels and of names."""
        shape = cells(self.values[name])[0].shape
        names = self.ch_names(name, shape)
        given = self._given_axes(*_AXES)

        def fits(trials: int, channels: int, times: int) -> bool:
            if y and trials != length(self.values[y]):
                return False
            is_likely = channels == len(names) if names else channels < times
            return bool(given) or (is_likely and (bool(y) or times == max(shape)))

        every = [given] if given else map(list, itertools.permutations(range(3)))
        orders = [order for order in every if fits(*(shape[axis] for axis in order))]
        if len(orders) == 1:
            return orders[0]
        # Python's libraries all have this order. Without labels, their number checks the guess.
        usual = [[0, 1, 2]] if not (y and self.is_matlab) else []
        if not y:
            usual += [[2, 1, 0], [2, 0, 1] if self.is_matlab else [0, 2, 1]]
        if likely := [order for order in usual if order in orders]:
            return likely[0]
        raise self.unclear(f"It is not clear which axis of {name} holds the trials.")


def is_names(value: NDArray[Any]) -> bool:
    """Whether this is a list of words that all differ."""
    return value.dtype.kind == "U" and value.ndim == 1 and len(set(value)) == len(value)


def _lengths(value: Value) -> list[int]:
    return list(map(length, cells(value)))


def _recurs(value: Value) -> bool:
    """Whether these are words or whole numbers of which some come again, as labels do."""
    own = as_vector(max(cells(value), key=np.size))
    if own.ndim > 1 or (own.dtype.kind == "f" and np.nan_to_num(own % 1).any()):
        return False
    return len(np.unique(own)) < len(own)


def _is_signal(value: Value) -> bool:
    dimensions = (2,) if isinstance(value, list) else (2, 3)
    return all(
        part.dtype.kind in "iuf" and part.ndim in dimensions and max(part.shape) >= _SHORTEST
        for part in cells(value)
    ) and all(part.size for part in cells(value))


def _has_role(name: str, role: str) -> bool:
    return any(re.fullmatch(usual, _key(name)) for usual in _NAMES[role])


def _key(name: str) -> str:
    """``y`` for ``EEG.y_train``."""
    return _SUBSET.sub("", name.rpartition(".")[2].casefold()).strip("_")


def _subset(name: str) -> set[str]:
    return {word or number for word, number in _SUBSET.findall(name.casefold())}
