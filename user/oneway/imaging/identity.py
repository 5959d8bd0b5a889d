"""What a checkpoint must agree on with the job that resumes it.

An identity is a table of fixed names and plain values: numbers, text, arrays, and lists of them. The file
holds a digest of each value. No value may depend on how the source is spelt, such as the name of a class or
the `repr` of an object, or stored files would be orphaned by the next edit. An entry that is None is left
out, so a new parameter gets an entry of its own, which is None at its default.

The last part of this module spells the entries as earlier formats did. Nothing there may change.
"""

import dataclasses
import itertools
import json
import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from oneway.core import cache
from oneway.core.grids import Array, Axis, Grid, X, Y, Z
from oneway.design.operator_table import Table
from oneway.design.pade import Pade
from oneway.earth.model import Model
from oneway.imaging.choices import Choices
from oneway.imaging.conditions.basic import TimeZero
from oneway.imaging.conditions.converted import Converted
from oneway.imaging.media import along_the_axes
from oneway.imaging.plan import Plan, RegularTraces
from oneway.imaging.planning import released_choices
from oneway.imaging.planning.adaptation import Planner
from oneway.imaging.settings import Settings
from oneway.imaging.tasks.plane_waves import PlaneWaveTasks
from oneway.imaging.tasks.shots import ShotTasks
from oneway.imaging.tasks.zero_offset import ZeroOffsetTasks
from oneway.methods import own_code
from oneway.methods.base import Method, NumPyForm
from oneway.propagation.grid_schedules import GridSchedule
from oneway.scheduling.checkpoint import CHOICES, Header
from oneway.survey.placed import PlacedSurvey
from oneway.survey.wavelets import Ricker, Source, Wavelet

Identity = dict[str, object]

# Parameters, with the values at which they are not recorded.
_PREPARATION = {"source": "line", "mute": None, "tmute": None, "taper": None, "hmin": 0, "hmax": None}
_PREPARATION |= {"ghost": "none", "surface": 0}
_PLACES_OF_GATHERS = ("ng", "dg", "og", "ngy", "dgy", "ogy")
_ANALYSIS = _PREPARATION | {"fmin": 0, "fmax": None, "xpad": None, "tpad": None, "aperture": None}
_ANALYSIS |= {"rz": None, "encode": "none", "fref": None, "niter": None, "vmin": None, "vmax": None}
_ANALYSIS |= {"engine": None}


def _given(values: Mapping[str, object], defaults: Mapping[str, object]) -> list[tuple[str, object]]:
    return [(name, values[name]) for name, default in defaults.items() if values[name] != default]


def _axis(axis: Axis) -> tuple[int, float, float]:
    return axis.n, axis.d, axis.o


def _wavelet(wavelet: Source) -> object:
    if type(wavelet) is Ricker:
        return ["Ricker", wavelet.freq, wavelet.delay]
    if type(wavelet) is Wavelet:
        return ["Wavelet", wavelet.samples, wavelet.dt, wavelet.t0]
    return wavelet  # A user's subclass, by its name and fields.


def _stations(survey: PlacedSurvey) -> list[object]:
    if survey.regular_points is not None:
        return [points[..., [Z, X, Y]] for points in survey.regular_points]
    probes = np.geomspace(1, 1e3, 7)  # Angular frequencies, since a weight may be a function.
    return [
        cache.fingerprint(gather.sources, gather.receivers, gather.across, gather.strengths(probes))
        for gather in survey
    ]


def _built_in(method: Method) -> tuple[str, list[str]] | None:
    """The name of one of our methods, and the parameters that it had in format 3."""
    from oneway.methods import cpfd, cpffd, ffdpi, kirchhoff, pspi

    known = {
        cpffd.CPFFD: ("CPFFD", "pade vref ways"),
        cpfd.CPFD: ("CPFD", "terms theta vref beta reference"),
        ffdpi.FFDPI: ("FFDPI", "nref vref angle pade ways guard"),
        pspi.PSPI: ("PSPI", "nref vref reference guard"),
        kirchhoff.Kirchhoff: (
            "Kirchhoff",
            "angle size maxsize error steps design floor damping nk lookup seed along table guard",
        ),
        NumPyForm: ("_NumPyForm", "method"),
    }
    name, parameters = known.get(type(method), (None, ""))
    return None if name is None else (name, parameters.split())


def _parameter(value: Any) -> object:
    """A method's parameter as a plain value."""
    if isinstance(value, Pade):
        return ["Pade", value.ratios, value.a, value.b]
    if isinstance(value, Table):
        return ["Table", value.operators, value.step, value.spacings, value.angles, value.budget]
    if isinstance(value, Method) and (known := _built_in(value)):
        name, listed = known
        later = [pair for pair in _changed_parameters(value) if pair[0] not in listed]
        return [name, *(_parameter(getattr(value, parameter)) for parameter in listed), *later]
    return value


def _changed_parameters(method: Method) -> list[tuple[str, object]]:
    if not dataclasses.is_dataclass(method):
        return sorted(vars(method).items())
    values = [
        (field.name, getattr(method, field.name), field.default) for field in dataclasses.fields(method)
    ]
    return [
        (name, _parameter(value))
        for name, value, default in values
        if repr(value) != repr(default) and not _is_unnamed_floor(method, name, value)
    ]


def _method(method: Method) -> tuple[object, object]:
    """Its name with the parameters that were changed, and the code and attributes of a user's class."""
    known, changed = _built_in(method), _changed_parameters(method)
    if not method.has_kernels:
        steps = method.step, method.step_transposed
        changed.append(("code", [_instructions(method, step) for step in steps]))
    inner = method.method if isinstance(method, NumPyForm) else method
    return (known[0] if known else type(method).__name__, changed), own_code.described(inner)


def _instructions(method: Method, step: object) -> object:
    if isinstance(method, NumPyForm):
        step = getattr(_ReleasedNumPyForm, step.__name__)  # type: ignore[attr-defined]
    return own_code.instructions(getattr(step, "__code__", None))


def _earth_and_method(planner: Planner, method: Method, grid: Grid) -> Identity:
    media, settings, condition = planner.media, planner.settings, planner.condition
    direction = condition.direction if isinstance(condition, Converted) else None
    down = media.down
    fields: dict[str, object] = dict(down.fields)
    if down.digests:  # The fit may change between versions, so it must not be the identity.
        fields = {name: fields[name] for name in method.fields if name in fields} | dict(down.digests)
    return {
        "velocity": (
            fields.pop("velocity", down.slowness),
            [_axis(axis) for axis in (grid.z, grid.x, grid.y)],
        ),
        "method": _method(method)[0],
        "field q": None if media.gamma is None else (media.gamma, settings.fref),
        "field vs": media.up and (media.up.slowness, settings.sensor),
        "sensor's direction": None if direction == along_the_axes(settings) else direction,
        **{f"field {name}": values for name, values in fields.items()},
    }


def before_choosing(planner: Planner, method: Method, grid: Grid) -> Identity:
    """The entries that a job's choices follow from. `method` and `grid` are as the user gave them."""
    time, settings = planner.time, planner.settings
    return _earth_and_method(planner, method, grid) | {
        "method's code": _method(method)[1],
        "band": (*_axis(time), settings.tpad),
        "choice of frequencies": (settings.fmin, settings.fmax),
        "padding": [settings.xpad],
        "adapt=": settings.adapt,
        "draft=": settings.draft or None,
        "mode or encoding": (planner.tasks.name, planner.condition.name),
    }


def has_sound_choices(stored: Header, identity: Identity) -> bool:
    """Whether a checkpoint's choices are undamaged, and those of the job with this identity."""
    return stored.agrees_with(identity | with_choices(stored.choices))


def with_choices(stored: Any) -> Identity:
    return {CHOICES: json.dumps(stored)}


def with_model(model: Model) -> Identity:
    return {"changed model": model.fingerprint()}


def _of_zero_offset(tasks: ZeroOffsetTasks, plan: Plan, forward: bool) -> Identity:
    assert isinstance(plan.condition, TimeZero)
    place: tuple[object, ...] = (tasks.spread[0], tasks.given_spacing)
    if isinstance(tasks.spread, RegularTraces):
        place = [_axis(axis) for axis in tasks.spread.axes], tasks.spread.level
    mode = ("zo modelling" if forward else "zo",) if plan.datum is None else ("datum", plan.datum, forward)
    return {"mode": mode, "geometry": (*place, plan.condition.delays)}


def _of_shots(tasks: ShotTasks, settings: Settings, plan: Plan, forward: bool) -> Identity:
    mode: tuple[object, ...] = ("Born" if forward else "shot",)
    if plan.datum is not None:
        mode = ("from a datum" if forward else "datum", plan.datum)
    has_places = any(getattr(settings, name) is not None for name in _PLACES_OF_GATHERS)
    return {
        "choice of gathers": _places_of_gathers(plan) if has_places else None,
        "preparation of the shots": _given(vars(settings), _PREPARATION) or None,
        "mode": mode,
        "imaging condition": (plan.condition.name, settings.eps, settings.lags),
        "geometry": _stations(tasks.survey),
        "aperture": [settings.aperture],
        "wavelet": _wavelet(tasks.wavelet),
        "encoding": "plane" if isinstance(tasks, PlaneWaveTasks) else None,
    }


def of_run(planner: Planner, plan: Plan, forward: bool, restores: bool = False) -> Identity:
    """The entries of one migration or modelling, which go before those of its job."""
    tasks, settings = planner.tasks, planner.settings
    gain = {"qgain=": settings.qgain if restores else None}
    if isinstance(tasks, ZeroOffsetTasks):
        return _of_zero_offset(tasks, plan, forward) | gain
    return _of_shots(tasks, settings, plan, forward) | gain


def with_reflectivity(layers: Array, has_shots: bool) -> Identity:
    """The entry of a modelling's reflectivity. For shots it always has an axis of lags."""
    return {"reflectivity": layers[:, None] if has_shots and layers.ndim == 3 else layers}


def with_residual(layers: Array) -> Identity:
    return {"residual": layers}


def with_least_squares(damping: float, start: Array | None) -> Identity:
    return {"least squares": (damping, start)}


def of_analysis(
    parameters: Mapping[str, object],
    model: Model,
    free: Array,
    method: Method,
    shots: ShotTasks,
    time: Axis,
    stored: Header | None,
) -> Identity:
    """The entries of a velocity analysis with these `parameters`, which may change `model` where `free`."""
    stations = _stations(shots.survey)
    identity: Identity = {"method": _method(method), "wavelet": _wavelet(shots.wavelet)}
    if stored is None or stored.format > 3:
        return identity | {
            "velocity analysis": _given(parameters, _ANALYSIS),
            "start": model.fingerprint(),
            "fixed=": free,
            "geometry": (stations, _axis(time)),
        }
    identity["geometry"] = stations, _printed_axis(time)
    digest = model.fingerprint()
    for spelling in _spellings(parameters):
        identity["velocity analysis"] = (1, *_printed_analysis(spelling), free, digest)
        if stored.agrees_with(identity):
            break
    return identity


# The spellings of earlier formats.

_ANALYSIS_KEYS_3 = "niter vmin vmax"
_SETTINGS_3 = (
    "adapt fmin fmax xpad tpad aperture twoway rz zdatum tdatum condition encode compensate eps lags ng dg "
    "og ngy dgy ogy source mute tmute taper hmin hmax ghost surface fref qgain sensor"
)
_REAL_NUMBERS_3 = "vmin vmax fmin fmax aperture mute tmute taper hmin hmax surface fref"


class _ReleasedNumPyForm:
    """The steps of `NumPyForm`, whose instructions every format records."""

    method: Any

    def step(self, field: Any, layer: Any) -> Any:
        return self.method.step(field, layer)

    def step_transposed(self, field: Any, layer: Any) -> Any:
        return self.method.step_transposed(field, layer)


def _is_unnamed_floor(method: Method, name: str, value: object) -> bool:
    """Whether this is a Kirchhoff operator's floor=1, which format 1 did not name."""
    return name == "floor" and value == 1 and hasattr(method, "wishes")


def _printed(name: str, values: Mapping[str, object], listed: str) -> str:
    return f"{name}({', '.join(f'{key}={values[key]!r}' for key in listed.split())})"


def _printed_axis(axis: Axis) -> str:
    return _printed("Axis", vars(axis), "n d o label unit")


def _places_of_gathers(plan: Plan) -> str:
    lags = plan.condition.gathers
    return "None" if lags is None else _printed("Lags", vars(lags), "count y x across")


def _printed_analysis(values: Mapping[str, object]) -> tuple[str, str]:
    return _printed("AnalysisKeys", values, _ANALYSIS_KEYS_3), _printed("Settings", values, _SETTINGS_3)


def _spellings(values: Mapping[str, Any]) -> Iterator[dict[str, object]]:
    """The values with each whole number as a float and as an int, which format 3 told apart."""
    whole = [
        name
        for name in _REAL_NUMBERS_3.split()
        if isinstance(values[name], numbers.Real) and values[name] % 1 == 0
    ]
    whole.sort(key=lambda name: values[name] != 0)  # Most zeros are defaults, so they vary last.
    for kinds in itertools.product((float, int), repeat=len(whole)):
        yield {**values, **{name: kind(values[name]) for name, kind in zip(whole, kinds, strict=True)}}


def _printed_schedule(schedule: GridSchedule) -> str:
    stages = [
        f"Stage(by=Coarsening(z={by.z}, y={by.y}, x={by.x}), levels={levels}, reach={distance})"
        for by, levels, distance, _ in schedule.intervals
    ]
    return f"Route(stages=({', '.join(stages)}{',' * (len(stages) == 1)}))"


def of_formats_1_and_2(planner: Planner, choices: Choices, method: Method, grid: Grid) -> Identity:
    """What those formats record in place of `before_choosing` and `with_choices`."""
    band, tasks, settings = choices.band, planner.tasks, planner.settings
    identity = _earth_and_method(planner, method, grid) | {
        "band": (*_axis(planner.time), band.length),
        "choice of frequencies": (band.first, band.count),
        "padding": released_choices.border(planner),
    }
    if settings.adapt:
        identity["adaptation"] = band.damping, [_printed_schedule(schedule) for schedule in choices.schedules]
    if isinstance(tasks, ZeroOffsetTasks) and not isinstance(tasks.spread, RegularTraces):
        traces = released_choices.scattered_traces(
            planner.medium.grid, tasks.spread.points, tasks.given_spacing
        )
        identity["geometry"] = traces, getattr(planner.condition, "delays", None)
    if tasks.has_shots:
        identity["aperture"] = released_choices.aperture(planner)
        taper = None if settings.taper == released_choices.TAPER else settings.taper
        identity["preparation of the shots"] = _given(vars(settings) | {"taper": taper}, _PREPARATION) or None
    if choices.encoding:
        identity["encoding"] = released_choices.plane_waves(choices.encoding, band)
    return identity
