"""Everything that a job decides before it reads the data, in a form that a checkpoint can store."""

import functools
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

from oneway.core.grids import Axis
from oneway.propagation.damped_frequencies import DampedBand
from oneway.propagation.frequencies import Band
from oneway.propagation.grid_schedules import Coarsening, DepthInterval, GridChoice, GridSchedule
from oneway.propagation.stages import ShortBand, Stage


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

    `schedules` has one for each block of frequencies. Levels from `bottom` on are not imaged. If the
    job has `cut_stages`, the band and the schedules are those of the top one, which holds the level
    `stations`. Their windows keep the paths that take at most `longest_path` seconds.

    A task's window reaches `aperture` beyond its stations, and its recorded waves `lit` of that. A task of
    shots has `blocks_in_job` blocks. A mute fades in over `taper` seconds.

    With a `granule`, windows are measured from the midpoints, and end on multiples of it. The product of the
    two wavefields is formed on a grid with `product_spacing` times their own spacing.

    A sum that `is_of_0_3` was begun by that version or an earlier one. It goes on with their limit of Q
    compensation, and their weights of a source's steepest waves.
    """

    band: Band
    schedules: list[GridSchedule]
    grids: dict[Coarsening, GridChoice]
    bottom: int
    aperture: float
    lit: float
    blocks_in_task: int
    taper: float
    encoding: Encoding | None
    granule: float = 0.0
    product_spacing: float = 1.0
    is_of_0_3: bool = False
    cut_stages: tuple[Stage, ...] = ()
    stations: int = 0
    longest_path: float = 0.0

    @functools.cached_property
    def stages(self) -> tuple[Stage, ...]:
        return self.cut_stages or (Stage(self.band, self.schedules),)

    @property
    def lower_stages(self) -> tuple[Stage, ...]:
        return self.cut_stages[1:]

    @property
    def all_schedules(self) -> list[GridSchedule]:
        """One for each block of each stage."""
        return [schedule for stage in self.stages for schedule in stage.schedules]

    @functools.cached_property
    def reaches(self) -> list[float]:
        """Of all windows, widest first."""
        own = {interval.reach for schedule in self.all_schedules for interval in schedule.intervals}
        return sorted(own | {self.aperture, self.lit}, reverse=True)

    def stored(self) -> dict[str, Any]:
        """As lists and numbers, for JSON."""
        distinct = list(dict.fromkeys(self.schedules))
        return {
            "band": _stored_band(self.band),
            "schedules": list(map(_stored_schedule, distinct)),
            "schedule of each block": [distinct.index(schedule) for schedule in self.schedules],
            "grids": [[*coarsening, *choice] for coarsening, choice in self.grids.items()],
            "bottom": self.bottom,
            "aperture": self.aperture,
            "lit": self.lit,
            "blocks in a job": self.blocks_in_task,
            "taper": self.taper,
            "plane waves": self.encoding and self.encoding._asdict(),
            "granule": self.granule,
            "product spacing": self.product_spacing,
            "begun by 0.3": self.is_of_0_3,
            "stages": list(map(_stored_stage, self.cut_stages)),
            "stations": self.stations,
            "longest path": self.longest_path,
        }

    @classmethod
    def restored(cls, stored: dict[str, Any], time: Axis) -> "Choices":
        distinct = list(map(_restored_schedule, stored["schedules"]))
        band = _restored_band(stored["band"], time)
        return cls(
            band=band,
            schedules=[distinct[number] for number in stored["schedule of each block"]],
            grids={Coarsening(*row[:3]): GridChoice(*row[3:]) for row in stored["grids"]},
            bottom=stored["bottom"],
            aperture=stored["aperture"],
            lit=stored["lit"],
            blocks_in_task=stored["blocks in a job"],
            taper=stored["taper"],
            encoding=_restored_encoding(stored["plane waves"]),
            granule=stored["granule"],
            product_spacing=stored["product spacing"],
            is_of_0_3=stored.get("begun by 0.3", True),
            cut_stages=tuple(
                _restored_stage(stage, number, band) for number, stage in enumerate(stored.get("stages", ()))
            ),
            stations=stored.get("stations", 0),
            longest_path=stored.get("longest path", 0.0),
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


def _stored_stage(stage: Stage) -> dict[str, Any]:
    return {
        "band": astuple(stage.band) if isinstance(stage.band, ShortBand) else None,
        "schedules": list(map(_stored_schedule, stage.schedules)),
        "grids": [[*coarsening, *grid] for coarsening, grid in stage.grids.items()],
        "margin": stage.margin,
    }


def _restored_stage(stored: dict[str, Any], number: int, top: Band) -> Stage:
    return Stage(
        ShortBand(*stored["band"]) if number else top,
        [_restored_schedule(schedule, number) for schedule in stored["schedules"]],
        {Coarsening(*row[:3]): GridChoice(*row[3:]) for row in stored["grids"]},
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
