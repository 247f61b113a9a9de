"""What every reader shares: the user's options, the limits on size, and how to report."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from l1nb._util.checks import TooLargeError, positive_number, warn

MAX_BYTES = 4 * 2**30  # after decompression
MAX_ROWS = 200_000_000
MAX_UNITS = 20_000
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6}
CHOICES = {
    "kind": ("updates", "flips", "snapshots", "spikes"),
    "binarize": ("change", "median"),
    "time_unit": tuple(PER_SECOND),
    "transpose": (True, False),
}

note = logging.getLogger("l1nb.read").info  # what was understood; the command prints it


@dataclass(frozen=True)
class Options:
    """The arguments of `read`, checked."""

    kind: str | None = None
    variable: str | None = None
    transpose: bool | None = None
    binarize: str | None = None
    time_unit: str | None = None
    sampling_rate: float | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise ValueError(f"{name} must be one of {choices}, not {value!r}.")
        if not isinstance(self.variable, str | None):
            raise ValueError(f"variable must be a name, not {self.variable!r}.")
        if self.sampling_rate is not None:
            positive_number(self.sampling_rate, "The sampling rate")
            if self.time_unit:
                raise ValueError("Give either --time-unit or --sampling-rate, not both.")

    @property
    def per_second(self) -> float | None:
        """How many of the file's units of time make a second, if the user said."""
        return PER_SECOND[self.time_unit] if self.time_unit else self.sampling_rate

    def unused(self, *names: str) -> None:
        """Warn of options that were given, but mean nothing for this file."""
        for name in names:
            if getattr(self, name) not in (None, False):
                warn(f"--{name.replace('_', '-')} does not apply to these data, and is ignored.")


def limit(amount: float, most: int, what: str) -> None:
    """Refuse a file that is past one of the limits."""
    if amount > most:
        raise TooLargeError(f"It has more than {most:,} {what}, the limit. Save a part of it.")


def limit_bytes(amount: float) -> None:
    """Refuse a file whose contents are too large once unpacked."""
    limit(amount, MAX_BYTES, "bytes when unpacked")


@contextmanager
def parsing(form: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one ValueError."""
    try:
        yield
    except (MemoryError, PermissionError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise ValueError(
            f"It is cut short, damaged or not {form} ({cause}). Save or copy it again."
        ) from error


def words(name: object) -> str:
    """A column's or variable's name in lower-case words: 'spikeTime (ms)' is 'spike time ms'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()
    return " ".join(re.findall(r"[^\W_]+", re.sub("[µμ]", "u", spaced)))
