"""How data were recorded: gathers of sources and receivers, a time axis and a wavelet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oneway import streams
from oneway.errors import require
from oneway.grids import Array, Axis
from oneway.parameters import Group, key, number, shown, whole_number
from oneway.signatures import checks_arguments
from oneway.wavelets import Source


@dataclass(frozen=True, eq=False)
class Gather(Group):
    """The traces that were recorded while some sources fired together.

    A point is (x) or (x, z) in 2-D, and (x, y) or (x, y, z) in 3-D; a flat list holds x alone. Without z,
    points lie at the top of the model.

    Args:
        receivers: One point for each trace, (receivers, point).
        sources: (sources, point). With none, the traces are zero-offset data.
        weights: A complex factor for each source; or a function from frequencies in Hz to factors of shape
            (sources, frequencies), in NumPy's sign of the time transform.
        delays: The time in seconds at which each source fires.
        across: On a crooked 2-D line, each receiver's distance from the source across the line. The traces
            are
            corrected for the time that this adds.
        spacing: For zero offset, the traces' spacing along x, or (x, y). The default is found from their
            places.
    """

    receivers: ArrayLike
    sources: ArrayLike = ()
    weights: ArrayLike | Callable[[Array], ArrayLike] | None = None
    delays: ArrayLike | None = None
    across: ArrayLike | None = None
    spacing: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Shots(Group):
    """A survey whose shots have one source each and equally many receivers, and the sources' wavelet.

    Points are as in `Gather`. `sources` is (shots, point). `receivers` is (receivers, point) for all shots
    alike, or (shots, receivers, point).
    """

    sources: ArrayLike
    receivers: ArrayLike
    wavelet: Source
    relative: bool = key(False, "The receivers' x and y are offsets from their source")

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_wavelet(self.wavelet)


def _check_wavelet(wavelet: object) -> None:
    require(isinstance(wavelet, Source), f"wavelet={shown(wavelet)} must be a Ricker or a Wavelet")


class Section(NamedTuple):
    """Zero-offset traces on regular axes. An axis that is None is the model's own."""

    y: Axis | None = None
    x: Axis | None = None


def _time_axis(nt: int, dt: float, t0: float) -> Axis:
    require(whole_number("nt", nt) > 0, f"nt={nt} must be positive")
    require(number("dt", dt) > 0, f"the time step dt={dt:g} must be positive")
    return Axis(int(nt), float(dt), number("t0", t0), "Time", "s")


class Acquisition:
    """A sequence of gathers, which may differ in size.

    The data are (gather, receiver, t) if all gathers have equally many receivers. Otherwise they are
    (trace, t), one gather after another.

    Args:
        gathers: The `Gather`s. Either all have sources, or none has.
        nt, dt, t0: The number of time samples, their step and the first one's time, in seconds.
        wavelet: What the sources emit: a `Ricker` or a `Wavelet`. Zero offset needs none.

    Attributes:
        time: The time axis.
    """

    @checks_arguments()
    def __init__(
        self, gathers: Sequence[Gather], *, nt: int, dt: float, t0: float = 0.0, wavelet: Source | None = None
    ) -> None:
        listed = isinstance(gathers, Sequence) and len(gathers) > 0
        require(listed and isinstance(gathers[0], Gather), "gathers= must be a list of at least one Gather")
        if wavelet is not None:
            _check_wavelet(wavelet)
        self.time, self.wavelet = _time_axis(nt, dt, t0), wavelet
        self._layout: Sequence[Gather] | Section | Shots = gathers

    @classmethod
    def _of(
        cls, layout: Sequence[Gather] | Section | Shots, time: Axis, wavelet: Source | None
    ) -> "Acquisition":
        acquisition = cls.__new__(cls)
        acquisition._layout, acquisition.time, acquisition.wavelet = layout, time, wavelet
        return acquisition

    @classmethod
    @checks_arguments()
    def zero_offset(
        cls, *, nt: int, dt: float, t0: float = 0.0, x: Axis | None = None, y: Axis | None = None
    ) -> "Acquisition":
        """A section or cube, ([y,] x, t).

        It lies on the model's traces, unless `x` and `y` give its own axes.
        """
        for name, axis in {"x": x, "y": y}.items():
            require(
                isinstance(axis, Axis | None),
                f"{name}={shown(axis)} must be an Axis(n, d, o) from oneway.rsf",
            )
        return cls._of(Section(y, x), _time_axis(nt, dt, t0), None)

    @classmethod
    @checks_arguments()
    def from_shots(cls, shots: Shots, *, nt: int, dt: float, t0: float = 0.0) -> "Acquisition":
        """One gather for each of the `Shots`."""
        require(isinstance(shots, Shots), f"shots={shown(shots)} must be a Shots")
        return cls._of(shots, _time_axis(nt, dt, t0), shots.wavelet)

    def __len__(self) -> int:
        if isinstance(self._layout, Section):
            return 1
        if isinstance(self._layout, Shots):
            return len(np.atleast_1d(self._layout.sources))
        return len(self._layout)


def coordinates(given: Any, name: str) -> Array:
    """With each point's coordinates on the last axis."""
    points = np.atleast_1d(streams.real_array(given, name)).astype(float)
    require(np.isfinite(points).all(), f"the coordinates of the {name} hold NaN or infinity")
    return points[:, None] if points.ndim == 1 else points
