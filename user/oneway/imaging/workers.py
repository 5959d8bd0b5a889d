"""What one thread does with one job: some blocks of frequencies of one gather."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from oneway.imaging import spectra
from oneway.imaging.ascent import Ascent
from oneway.imaging.band import conjugate
from oneway.imaging.conditions import Outputs
from oneway.imaging.datuming import Datuming
from oneway.imaging.descent import Descent
from oneway.imaging.plan import Plan, Spread
from oneway.imaging.traversal import Traversal
from oneway.scheduling.jobs import Job, Patch
from oneway.survey import Stations

WAVEFIELD, SPECTRA = "wavefield", "spectra"  # The totals of datuming and of modelling.


class Piece(NamedTuple):
    """A job's key. Zero-offset jobs share their worker's spread, and carry no stations.

    In the total of modelling, the gather's spectra are (block, trace) from row `first_row` on.
    """

    blocks: range
    stations: Stations | None = None
    first_row: int = 0


class _Worker:
    def __init__(self, plan: Plan, spread: Spread | None, kind: type[Traversal]) -> None:
        self._plan, self._kind = plan, kind if plan.datum is None else Datuming
        self._last = None if spread is None else self._kind(plan, spread)

    def _is_empty(self, piece: Piece) -> bool:
        """Only single shots are asked: a sum of them has other offsets than those that were muted."""
        stations, conditioning = piece.stations, self._plan.conditioning
        return bool(
            stations and conditioning and len(stations.sources) == 1 and conditioning.silences(stations)
        )

    def _traversal(self, piece: Piece) -> Traversal:
        if piece.stations is not None and not (self._last and self._last.adopt(piece.stations)):
            self._last = None  # So that two are never held at once.
            self._last = self._kind(self._plan, piece.stations)
        assert self._last is not None
        return self._last


class Migrator(_Worker):
    """A job's payload is a shot's traces, or the spectra of its blocks as (block, trace).

    Illumination has none.
    """

    def __init__(self, plan: Plan, spread: Spread | None) -> None:
        super().__init__(plan, spread, Descent)

    def _spectra(self, job: Job, scale: float) -> Any:
        plan, piece = self._plan, job.key
        if job.payload is None:
            return [None] * len(piece.blocks)
        if job.payload.ndim > 2:
            return job.payload
        assert plan.conditioning is not None
        traces = plan.conditioning.apply(job.payload, piece.stations)
        parts = spectra.parts(len(traces), plan.band)
        blocks = slice(piece.blocks.start, piece.blocks.stop)
        return np.concatenate(
            [plan.band.analyse(traces[part], scale * plan.filter)[blocks].copy() for part in parts], axis=1
        )

    def __call__(self, job: Job) -> Iterator[Patch]:
        piece, condition = job.key, self._plan.condition
        if self._is_empty(piece):
            return
        traversal = self._traversal(piece)
        window = condition.window(traversal.window)
        for block, traces in zip(piece.blocks, self._spectra(job, traversal.scale), strict=True):
            if isinstance(traversal, Datuming):
                yield Patch(WAVEFIELD, (block, *window), traversal.down_to_datum(block, traces))
            elif isinstance(traversal, Descent) and min(window.shape):
                for levels, slab in traversal.down(block, traces):
                    for name, layers in slab.items():
                        values = layers if condition.reads_traces else layers * traversal.scale
                        yield Patch(name, (slice(levels.start, levels.stop), ..., *window), values)


class Modeller(_Worker):
    """Datuming has no `images`: a job's payload is its blocks of the wavefield, over its window."""

    def __init__(self, plan: Plan, spread: Spread | None, images: Outputs) -> None:
        super().__init__(plan, spread, Ascent)
        self._images = images

    def __call__(self, job: Job) -> Iterator[Patch]:
        piece = job.key
        if self._is_empty(piece):
            return
        traversal = self._traversal(piece)
        for number, block in enumerate(piece.blocks):
            if isinstance(traversal, Ascent):
                traces = traversal.up(block, self._images)
            else:
                assert isinstance(traversal, Datuming) and job.payload is not None
                traces = conjugate(traversal.up_from_datum(block, conjugate(job.payload[number])))
            first = piece.first_row + block * len(traces)
            yield Patch(
                SPECTRA,
                (slice(first, first + len(traces)),),
                traces if traversal.scale == 1 else traces * traversal.scale,
            )
