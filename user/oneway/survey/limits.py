"""Keys that no real job has, and that would keep a program busy for hours. docs/programs.md states them."""

from oneway.core.grids import Axis, Grid
from oneway.errors import require
from oneway.survey.wavelets import Source

_TIMES_THE_RECORD = 100
_ALWAYS_ALLOWED = 2**16  # Samples, however short the record or narrow the model.
_LONGEST_WAVELET = 20  # Records.


def most_samples(time: Axis) -> int:
    return max(_TIMES_THE_RECORD * time.n, _ALWAYS_ALLOWED)


def check_time(time: Axis, wavelet: Source | None, tpad: int | None = None) -> None:
    most, length = most_samples(time), time.n * time.d
    require(tpad is None or tpad <= most, f"tpad={tpad} is above the limit of {most} samples for this record")
    start = 0.0 if wavelet is None else wavelet.peak
    require(
        abs(time.o - start) <= most * time.d,
        f"the record starts at {time.o:g} s and its source fires at {start:g} s, "
        "which are more than the limit "
        f"of {most} samples apart; check o1= and delay=, which are in s",
    )
    if wavelet is None:
        return
    first, last = wavelet.span
    require(
        last - first <= max(_LONGEST_WAVELET * length, 2000 * time.d),
        f"the wavelet lasts {last - first:.3g} s, above the limit of {_LONGEST_WAVELET} times the record's "
        f"{length:.3g} s; freq= is in Hz",
    )
    require(
        wavelet.main_frequency <= 1 / time.d,
        "the wavelet has no energy at the record's frequencies: it peaks at "
        f"{wavelet.main_frequency:.3g} Hz, "
        f"and Nyquist is {0.5 / time.d:.3g} Hz; freq= is in Hz",
    )


def check_border(grid: Grid, xpad: int | None) -> None:
    most = max(10 * max(grid.y.n, grid.x.n), _ALWAYS_ALLOWED)
    require(xpad is None or xpad <= most, f"xpad={xpad} is above the limit of {most} samples for this model")
