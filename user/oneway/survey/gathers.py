"""The three forms in which stations are given: gathers, shots of one size, and a regular section."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oneway.core import streams
from oneway.core.grids import Array, Axis
from oneway.core.parameters import Group, key, shown
from oneway.errors import require
from oneway.survey.wavelets import Source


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
            are corrected for the time that this adds.
        spacing: For zero offset, the traces' spacing along x, or (x, y). The default is found from their
            places.

    Example:
        >>> gather = oneway.Gather(receivers=[(0, 10), (25, 12)], sources=[(100, 5)], delays=[0.02])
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

    Example:
        >>> streamer = np.arange(-500, -50, 25)
        >>> shots = oneway.Shots([600, 650], streamer, oneway.Ricker(15), relative=True)
    """

    sources: ArrayLike
    receivers: ArrayLike
    wavelet: Source
    relative: bool = key(False, "The receivers' x and y are offsets from their source")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_wavelet(self.wavelet)


def check_wavelet(wavelet: object) -> None:
    require(isinstance(wavelet, Source), f"wavelet={shown(wavelet)} must be a Ricker or a Wavelet")


class Section(NamedTuple):
    """Zero-offset traces on regular axes. An axis that is None is the model's own."""

    y: Axis | None = None
    x: Axis | None = None


def coordinates(given: Any, name: str) -> Array:
    """With each point's coordinates on the last axis."""
    points = np.atleast_1d(streams.real_array(given, name)).astype(float)
    require(np.isfinite(points).all(), f"the coordinates of the {name} hold NaN or infinity")
    return points[:, None] if points.ndim == 1 else points
