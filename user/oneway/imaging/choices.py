"""Everything that a job decides before it reads the data, in a form that a checkpoint can store."""

import functools
import itertools
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

from oneway.core.grids import Axis
from oneway.propagation.damped_frequencies import DampedBand
from oneway.propagation.frequencies import Band
from oneway.propagation.grid_schedules import Coarsening, DepthInterval, GridChoice, GridSchedule
from oneway.propagation.stages import ShortBand, Stage

# Samples of a block that one task steps: about ten minutes. Each task sends back an image, so fewer tasks
# mean less traffic.
MOST_SAMPLES_IN_A_TASK = 2**31


class Encoding(NamedTuple):
    """The plane waves that stand for the shots. Pairs are (y, x).

    The waves' wavenumbers are whole multiples of 2 pi / `period`, up to `orders` on each side of zero. At
    frequency omega they fade out between the two wavenumbers omega `slownesses`, but no sooner than from
    `least_wavenumber` on. Their sources are even, and go on for `margin` beyond the shots. If that is
    None, they are the shots' own. `source_reach` is as in `PlacedGather`.
    """

    period: tuple[float, float]
    orders: tuple[int, int]
    slownesses: tuple[float, float]
    least_wavenumber: float
    margin: float | None
    source_reach: float | None = None


@dataclass(frozen=True)
class Choices:
    """The frequencies, grids and windows of one job.

    Attributes:
        stages: The stages from the top down. A job that is not cut has one.
        grids: The border and stencil of each grid that any stage takes.
        bottom: The first level that is not imaged.
        aperture: The distance imaged beyond a task's stations.
        lit_distance: The part of that distance which a recorded wave can reach.
        blocks_in_task: The blocks of frequencies in one task of shots.
        taper: The seconds over which a mute fades in.
        encoding: The plane waves, if they stand for the shots.
        granule: If it is not zero, windows are measured from the midpoints, and end on multiples of it.
        product_spacing: The spacing on which the two wavefields are multiplied, as a share of their own.
        is_of_0_3: Whether the sum was begun by that version or an earlier one. It goes on with their limit
            of Q compensation, and their weights of a source's steepest waves.
        stations: With lower stages, the level below which there are no stations.
        longest_path: With lower stages, the seconds that the longest path in their windows takes.
        edge_border: With stages, the width of border that a station on the model's edge gets.
    """

    stages: tuple[Stage, ...]
    grids: dict[Coarsening, GridChoice]
    bottom: int
    aperture: float
    lit_distance: float
    blocks_in_task: int
    taper: float
    encoding: Encoding | None
    granule: float = 0.0
    product_spacing: float = 1.0
    is_of_0_3: bool = False
    stations: int = 0
    longest_path: float = 0.0
    edge_border: float = 0.0

    @property
    def band(self) -> Band:
        """The top stage's frequencies, which are those of the traces."""
        band = self.stages[0].band
        assert isinstance(band, Band)
        return band

    @property
    def schedules(self) -> list[GridSchedule]:
        """The top stage's schedules, one for each block of frequencies."""
        return self.stages[0].schedules

    @property
    def lower_stages(self) -> tuple[Stage, ...]:
        return self.stages[1:]

    @property
    def all_schedules(self) -> list[GridSchedule]:
        """The schedule of each block of each stage."""
        return [schedule for stage in self.stages for schedule in stage.schedules]

    @functools.cached_property
    def reaches(self) -> list[float]:
        """The reaches of all windows, widest first."""
        reaches = {interval.reach for schedule in self.all_schedules for interval in schedule.intervals}
        return sorted(reaches | {self.aperture, self.lit_distance}, reverse=True)

    def stored(self) -> dict[str, Any]:
        """Return the choices as lists and numbers, for JSON."""
        distinct = list(dict.fromkeys(self.schedules))
        return {
            "band": _stored_band(self.band),
            "schedules": list(map(_stored_schedule, distinct)),
            "schedule of each block": [distinct.index(schedule) for schedule in self.schedules],
            "grids": _stored_grids(self.grids),
            "bottom": self.bottom,
            "aperture": self.aperture,
            "lit": self.lit_distance,
            # Version 0.3.0 called a task a job, and its checkpoints hold this key.
            "blocks in a job": self.blocks_in_task,
            "taper": self.taper,
            "plane waves": self.encoding and self.encoding._asdict(),
            "granule": self.granule,
            "product spacing": self.product_spacing,
            "begun by 0.3": self.is_of_0_3,
            "top stage's grids": _stored_grids(self.stages[0].grids),
            "top stage's margin": self.stages[0].margin,
            "lower stages": list(map(_stored_lower_stage, self.lower_stages)),
            "stations": self.stations,
            "longest path": self.longest_path,
            "edge border": self.edge_border,
        }

    @classmethod
    def restored(cls, stored: dict[str, Any], time: Axis) -> "Choices":
        distinct = list(map(_restored_schedule, stored["schedules"]))
        top = Stage(
            _restored_band(stored["band"], time),
            [distinct[number] for number in stored["schedule of each block"]],
            _restored_grids(stored.get("top stage's grids", [])),
            stored.get("top stage's margin", 0.0),
        )
        lower = map(_restored_lower_stage, stored.get("lower stages", ()), itertools.count(1))
        return cls(
            stages=(top, *lower),
            grids=_restored_grids(stored["grids"]),
            bottom=stored["bottom"],
            aperture=stored["aperture"],
            lit_distance=stored["lit"],
            blocks_in_task=stored["blocks in a job"],
            taper=stored["taper"],
            encoding=_restored_encoding(stored["plane waves"]),
            granule=stored["granule"],
            product_spacing=stored["product spacing"],
            is_of_0_3=stored.get("begun by 0.3", True),
            stations=stored.get("stations", 0),
            longest_path=stored.get("longest path", 0.0),
            edge_border=stored.get("edge border", 0.0),
        )


def _stored_schedule(schedule: GridSchedule) -> list[list[float]]:
    return [
        [*interval.coarsening, interval.levels.start, interval.levels.stop, interval.reach]
        for interval in schedule.intervals
    ]


def _restored_schedule(stored: list[list[Any]], stage: int = 0) -> GridSchedule:
    return GridSchedule(
        tuple(
            DepthInterval(Coarsening(z, y, x), range(start, stop, z), reach, stage)
            for z, y, x, start, stop, reach in stored
        )
    )


def _stored_grids(grids: Mapping[Coarsening, GridChoice]) -> list[list[float]]:
    return [[*coarsening, *choice] for coarsening, choice in grids.items()]


def _restored_grids(stored: list[list[Any]]) -> dict[Coarsening, GridChoice]:
    return {Coarsening(*row[:3]): GridChoice(*row[3:]) for row in stored}


def _stored_lower_stage(stage: Stage) -> dict[str, Any]:
    return {
        "band": astuple(stage.band),
        "schedules": list(map(_stored_schedule, stage.schedules)),
        "grids": _stored_grids(stage.grids),
        "margin": stage.margin,
    }


def _restored_lower_stage(stored: dict[str, Any], number: int) -> Stage:
    return Stage(
        ShortBand(*stored["band"]),
        [_restored_schedule(schedule, number) for schedule in stored["schedules"]],
        _restored_grids(stored["grids"]),
        stored["margin"],
    )


def _restored_encoding(stored: dict[str, Any] | None) -> Encoding | None:
    if stored is None:
        return None
    pairs = (tuple(stored[name]) for name in ("period", "orders", "slownesses"))
    return Encoding._make([*pairs, stored["least_wavenumber"], stored["margin"], stored.get("source_reach")])


def _stored_band(band: Band) -> dict[str, Any]:
    stored: dict[str, Any] = {"length": band.length, "first": band.first, "count": band.count}
    if isinstance(band, DampedBand):
        stored |= {"real": _stored_band(band.real), "start": band.start, "end": band.end}
        stored |= {"suppression": band.suppression}
    return stored


def _restored_band(stored: dict[str, Any], time: Axis) -> Band:
    if "real" not in stored:
        return Band(time, **stored)
    parts: dict[str, Any] = stored | {"real": _restored_band(stored["real"], time)}
    return DampedBand(time, **parts)
