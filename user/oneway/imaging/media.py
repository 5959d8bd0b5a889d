"""From a model's fields to what the waves of one job travel in."""

import math
from dataclasses import dataclass, replace

import numpy as np

from oneway.core.grids import Array, Axis, Z
from oneway.earth import kinds, losses, shear
from oneway.earth.header import ModelHeader
from oneway.earth.medium import Medium
from oneway.earth.rock import VTI
from oneway.errors import require, warn
from oneway.imaging.settings import Settings
from oneway.imaging.tasks import Tasks
from oneway.imaging.tasks.shots import ShotTasks
from oneway.methods.base import Method
from oneway.methods.losses import Attenuation
from oneway.survey import placed, sensors
from oneway.survey.free_surface import FreeSurface
from oneway.survey.recorded import Recorded

_ON_THE_FLOOR = 1.25  # Cells above it, as for stations on the ground.


@dataclass(frozen=True, eq=False)
class Media:
    """The waves go `down` in one medium, and if they are converted, `up` in another.

    `gamma` is that of constant Q, as layers, where the rock absorbs.
    """

    down: Medium
    up: Medium | None = None
    gamma: Array | None = None

    @classmethod
    def of(cls, medium: Medium, method: Method) -> "Media":
        """A method that names one of these fields as its own gets it, and nothing else is done with it."""
        ours = {
            name: medium.fields[name]
            for name in ("q", *shear.FIELDS)
            if name in medium.fields and name not in method.fields
        }
        rest = {name: layers for name, layers in medium.fields.items() if name not in ours}
        if not ours.keys().isdisjoint(shear.FIELDS) and VTI.name in method.supports:
            kinds.require_one_of((), medium, "PS imaging")
        down, q = method.medium_as_read(replace(medium, fields=rest)), ours.pop("q", None)
        gamma = None if q is None else losses.gamma_of(q)
        return cls(down, method.medium_as_read(shear.upward(down, ours)) if ours else None, gamma)

    @property
    def each(self) -> list[Medium]:
        return [self.down] if self.up is None else [self.down, self.up]

    @property
    def slow(self) -> Medium:
        """That of the shorter waves."""
        return self.up or self.down

    @property
    def mean(self) -> Medium:
        """In which a vertical wave takes as long on each leg as on both of these."""
        return (
            self.down
            if self.up is None
            else replace(self.down, slowness=(self.down.slowness + self.up.slowness) / 2)
        )

    def mirrored(self, surface: FreeSurface, deepest: float) -> "Media":
        """The same media, with their mirror image above a free surface."""
        down, added = surface.mirrored_medium(self.down, deepest)
        levels = surface.mirrored_levels(self.down.grid.z, added)
        up = self.up and self.up.part((levels,), down.grid)
        return Media(down, up, None if self.gamma is None else self.gamma[levels])


def attenuation(settings: Settings, tasks: Tasks) -> Attenuation:
    """Of the exact operator, which restores nothing."""
    hertz = settings.fref or (tasks.wavelet.peak_frequency if isinstance(tasks, ShotTasks) else None)
    require(
        hertz, "q= needs fref=, the frequency at which vel= holds, since zero-offset data name no wavelet"
    )
    return Attenuation(2 * math.pi * (hertz or 0))


def check_reference_frequency(hertz: float | None, time: Axis) -> None:
    """Warn of an fref= that seems not to be in Hz. A sonic log's, some hundred times the data's, passes."""
    nyquist = 0.5 / time.d
    if hertz is not None and not nyquist / 2500 < hertz < 1000 * nyquist:
        warn(
            f"fref={hertz:g} is taken in Hz, but is far from the data's band, which ends at "
            f"{nyquist:.3g} Hz; the dispersion between the two moves the image"
        )


def sensor_direction(
    settings: Settings, model: ModelHeader, recorded: Recorded | None
) -> tuple[tuple[float, float], str]:
    """The unit vector (y, x) along which the motion is imaged, and in a line what was assumed for it.

    The radial component is imaged by its part along the inline direction.
    """
    inline, is_crossline = recorded and recorded.inline, settings.sensor == "crossline"
    if settings.sensor_azimuth is not None:
        inline = sensors.Inline(settings.sensor_azimuth, "as given")
    if inline is None:  # The stations are in the model's own coordinates.
        return along_the_axes(settings), f"the {settings.sensor} sensor points along {'xy'[is_crossline]}"
    azimuth = (inline.azimuth + 90 * is_crossline) % 360
    vector = sensors.in_model(azimuth, model.frame or (recorded and recorded.frame), model.grid)
    reason = "90 degrees clockwise from the inline one, " * is_crossline + inline.reason
    assumed = f"the {settings.sensor} sensor is taken to point at azimuth {azimuth:.0f}, {reason}"
    is_surprising = inline.is_guess or not np.allclose(vector, along_the_axes(settings), atol=0.05)
    if is_surprising and settings.sensor_azimuth is None and settings.sensor != "radial":
        warn(f"{assumed}; sensor_azimuth= gives the inline one's direction")
    return vector, assumed


def along_the_axes(settings: Settings) -> tuple[float, float]:
    """The sensor's direction (y, x) where nothing places the survey, and always in version 0.3.0."""
    return (1.0, 0.0) if settings.sensor == "crossline" else (0.0, 1.0)


def sensor_of(settings: Settings, component: str | None) -> str:
    """`component` is the one that the trace headers name."""
    if settings.sensor or component is None:
        return settings.sensor or "inline"
    require(
        component in ("inline", "crossline", "radial"),
        f"converted waves need a horizontal component, but the traces are {component}; "
        "see component= and sensor=",
    )
    return component


def check_conversion(medium: Medium, settings: Settings, tasks: Tasks) -> None:
    """`medium` still has its fields of S waves."""
    name = next(name for name in shear.FIELDS if name in medium.fields)
    require(
        tasks.has_shots and settings.zdatum is None, f"{name}= is for converted waves, which need mode=shot"
    )
    require(settings.condition in (None, "correlation"), f"{name}= needs condition=correlation")
    require(
        settings.ghost in ("none", "source"),
        f"{name}= takes only ghost=source, since no S wave crosses water",
    )
    require(settings.xpad is None or settings.xpad >= 2, f"{name}= needs xpad=2 or more")
    require(
        settings.sensor != "crossline" or medium.grid.is_3d,
        "the crossline component has no P-to-S waves on a 2-D line",
    )
    floor = (medium.fields[name] != 0).argmax(axis=Z)
    receivers = placed.indices(medium.grid, tasks.station_points(medium.grid)[-1])
    height = float(np.median(placed.nearest_values(floor[None], receivers * (0, 1, 1)) - receivers[:, Z]))
    require(
        height <= _ON_THE_FLOOR,
        f"the receivers lie {height * medium.grid.z.d:.4g} above the sea floor, "
        f"where {name}= is zero; give their depth",
    )
    if settings.sensor == "radial" and medium.grid.is_3d:
        warn(
            "of the radial component, only the inline part is imaged; "
            "for the rest, add an image with component=crossline"
        )
