"""The forms in which stations are held: gathers, shots of one size, a regular section, or trace by trace."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oneway.core import streams
from oneway.core.grids import Array, Axis
from oneway.core.parameters import Group, key, shown
from oneway.errors import require
from oneway.survey.wavelets import Source

_PIECE = 2**15  # Traces that are placed at a time.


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


def index_type(count: int) -> type[np.signedinteger]:
    return np.int32 if count < 2**31 else np.int64


def pieces(count: int) -> Iterator[slice]:
    """Slices of nearly one size, since a product of matrices may round a single row differently."""
    number = -(-count // _PIECE)
    return (slice(count * at // number, count * (at + 1) // number) for at in range(number))


def distinct_rows(points: Array) -> tuple[Array, Array]:
    """The distinct rows, sorted by their first column, then by the next, and which of them each row is."""
    order = np.lexsort(points.T[::-1])
    rows = points[order]
    is_new = np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])
    numbers = np.empty(len(points), index_type(len(points)))
    numbers[order] = np.cumsum(is_new) - 1
    return rows[is_new], numbers


class Stations(NamedTuple):
    """Trace i lies at `points[numbers[i]]`. Neighbouring traces of one station share a point."""

    points: Array
    numbers: Array

    @classmethod
    def listed(cls, points: Array) -> "Stations":
        """From one point for each trace."""
        return cls(points, np.arange(len(points), dtype=index_type(len(points))))

    @classmethod
    def gathered(
        cls, points_of: Callable[[slice], Array], count: int, foresee: Callable[[float], None]
    ) -> "Stations":
        """From the points of a piece of the traces at a time. `foresee` is told how many there will be."""
        points = np.empty((count, 3))  # Only the pages that are filled take memory.
        numbers = np.empty(count, index_type(count))
        filled = 0
        for piece in pieces(count):
            # By their bits, so that even the sign of a zero stays, and with it a checkpoint's digest.
            bits, which = distinct_rows(points_of(piece).view(np.int64))
            foresee((filled + len(bits)) * count / piece.stop)
            points[filled : filled + len(bits)] = bits.view(float)
            numbers[piece] = filled + which
            filled += len(bits)
        points.resize((filled, 3), refcheck=False)
        return cls(points, numbers)

    @property
    def nbytes(self) -> int:
        return self.points.nbytes + self.numbers.nbytes

    def of(self, traces: Array) -> Array:
        """The points of these traces."""
        return self.points[self.numbers[traces]]

    def uses(self, chosen: Array) -> Array:
        """How many of the `chosen` traces, a mask, lie at each point."""
        counts = np.zeros(len(self.points), self.numbers.dtype)
        for piece in pieces(len(chosen)):
            first = self.numbers[piece].min()
            in_piece = np.bincount(self.numbers[piece][chosen[piece]] - first)
            counts[first : first + len(in_piece)] += in_piece
        return counts

    def extremes(self, chosen: Array, axis: int) -> tuple[float, float]:
        """The least and the greatest of one coordinate of the `chosen` traces."""
        values = self.points[self.uses(chosen) > 0, axis]
        return values.min(), values.max()
