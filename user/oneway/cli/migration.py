"""The contract that the six migration programs share: from keys and files to a `Migration`, and back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from oneway import rsf
from oneway.cli import datasets, geometry, keys, modelling, models, resources, sources
from oneway.core.parameters import FileName, Group, declarations, key
from oneway.earth.model import Model
from oneway.errors import require
from oneway.imaging import results
from oneway.imaging.conditions.lags import Lags
from oneway.imaging.migration import Migration
from oneway.imaging.planning.plans import time_at_datum
from oneway.imaging.settings import Settings
from oneway.imaging.solvers.least_squares import Inversion, show_misfit
from oneway.io import exporting
from oneway.io.dataset import Dataset
from oneway.methods.base import Method
from oneway.scheduling import checkpoint
from oneway.survey.acquisition import Acquisition
from oneway.survey.data_axes import time_axis
from oneway.survey.wavelets import Source


@dataclass(frozen=True)
class ModeKeys(Group):
    mode: str = key(
        "zo",
        "zo: poststack (zero offset). shot: prestack. "
        "datum: redatuming to zdatum=, of shots if a wavelet is given",
        choices=("zo", "shot", "datum"),
    )
    adj: bool = key(True, "y migrates; n models, and is the exact adjoint")
    shift: FileName | None = key(None, "Zero offset: each reflector's depth below its sample, from sfowmodel")
    illumination: FileName | None = key(None, "For shots: also write the sources' illumination to this file")

    subject = "Imaging"


@dataclass(frozen=True)
class InversionFiles(Group):
    weight: FileName | None = key(
        None,
        "For niter=: weights of the residual, as a file like the data, or with n1=1 one for each trace",
        only="niter=",
    )
    start: FileName | None = key(None, "For niter=: the starting image; zero if not given", only="niter=")

    subject = Inversion.subject


KEYS = (
    *models.KEYS,
    *declarations(Settings),
    *declarations(ModeKeys),
    *declarations(Inversion),
    *declarations(InversionFiles),
    *sources.KEYS,
    *geometry.KEYS,
    *modelling.KEYS,
    *resources.KEYS,
)
FIRST = ("vel", "mode", "freq", "tfile", "fmax", "adj")
ONLY_2D = tuple(parameter.name for parameter in KEYS if parameter.only.endswith("2-D"))
ONLY_3D = tuple(parameter.name for parameter in KEYS if parameter.only.endswith("3-D"))

# Takes the place of zero-offset migration, as in image = migrate(data, model, acquisition, keywords).
OtherMigration = Callable[[Dataset, Model, Acquisition, dict[str, Any]], Dataset]


class _Request(NamedTuple):
    """What the keys ask for, once it is known that they go together."""

    mode: ModeKeys
    least_squares: Inversion
    wavelet: Source | None
    settings: Settings
    keywords: dict[str, Any]  # For `Migration`.


def _request(par: rsf.Par, is_two_pass: bool) -> _Request:
    given, keywords = keys.read(par, ModeKeys), keys.values(par, declarations(Settings))
    settings, machine, wavelet = Settings(**keywords), resources.read(par), sources.wavelet(par)
    require((given.mode == "datum") == (settings.zdatum is not None), "mode=datum and zdatum= go together")
    shots = given.mode == "shot" or wavelet is not None or geometry.has_files(par)
    require(
        not shots or given.mode != "zo",
        "freq=, wav=, sou= and rec= describe shots; give mode=shot, or see topo=",
    )
    require(not shots or wavelet, "shots need their wavelet: give freq= for a Ricker wavelet, or wav=")
    require(given.shift is None or given.mode == "zo", "shift= is for mode=zo")

    solver = keys.read(par, Inversion)
    if "mod" in par.values:  # sfconjgrad passes on its own mod= and niter=, and wants the plain operator.
        solver = replace(solver, niter=0)
    for group in (solver, keys.read(par, InversionFiles)):
        group.warn_of_unused({"niter=": solver.niter})
    require(given.adj or not solver.niter, "niter= migrates, so it does not go with adj=n")
    if is_two_pass:
        require(given.mode == "zo" and given.adj, "twopass= is for mode=zo with adj=y")
        require(not (solver.niter or given.illumination), "twopass= takes neither niter= nor illumination=")
    keywords.pop("rz", None)  # It belongs to the acquisition.
    return _Request(given, solver, wavelet, settings, keywords | machine)


def _model(par: rsf.Par, request: _Request, given: Dataset, dimensions: tuple[int, ...]) -> Model:
    shift = datasets.named(par, "shift")
    model = models.read(
        par,
        length_unit=given.axis(2).unit,
        memsize=request.keywords["memsize"],
        shift=shift,
        names=models.FIELDS,
        check_unit=False,  # Later, since the job may refuse the units outright.
    )
    found = len(model.shape)
    others = "sfsplit3d, sfkirchtable or sfpspi" if found == 3 else "sfcpffd or sffdpi"
    require(found in dimensions, f"the model is {found}-D, but {par.program} is {5 - found}-D; use {others}")
    return model


def _acquisition(par: rsf.Par, request: _Request, given: Dataset, model: Model) -> Acquisition:
    """Of the `given` data, or of those that are to be modelled from it."""
    data, shots = given, request.wavelet is not None
    if not request.mode.adj:
        wavefield = given if request.mode.mode == "datum" else None
        data = modelling.asked(par, model.header, shots, datasets.headers(par), wavefield)
    resize = not (request.mode.adj or "like" in par.values)
    acquisition = geometry.read(par, data, model, request.wavelet, resize)
    assert acquisition.recorded is not None
    modelling.warn_of_unused(par, model.header, shots, acquisition.recorded.data)
    return acquisition


def _empty_result(request: _Request, model: Model, acquisition: Acquisition) -> Dataset:
    if not request.mode.adj:
        return results.empty_data(model.header, acquisition)
    if request.mode.mode == "datum":
        time = time_at_datum(acquisition.time, request.keywords["tdatum"])
        return results.empty_wavefield(model.header, acquisition, time)
    lags = Lags.of(request.settings, model.grid) if request.wavelet else None
    return results.empty_image(model.header, acquisition, lags)


def _write_illumination(par: rsf.Par, path: str, migration: Migration, like: Dataset) -> None:
    arguments = exporting.rsf_arguments(like, label="Illumination")
    with rsf.Output(**arguments, path=path, **par.further_output()) as output:
        output.write(migration.illumination())


def _apply(
    migration: Migration, request: _Request, given: Dataset, files: dict[str, Dataset | None]
) -> Dataset:
    solver = request.least_squares
    if not request.mode.adj:
        return migration.forward(given)
    if not solver.niter:
        return migration.migrate(given)
    callback = None if request.keywords.get("verb") is False else show_misfit
    weight, start = files["weight"], files["start"]
    return migration.invert(
        given, niter=solver.niter, damp=solver.damp, weight=weight, start=start, callback=callback
    )


def _run(par: rsf.Par, method: Method, dimensions: tuple[int, ...], other: OtherMigration | None) -> None:
    request = _request(par, is_two_pass=other is not None)
    given = datasets.stdin(par, with_headers=request.mode.adj)
    model = _model(par, request, given, dimensions)
    acquisition = _acquisition(par, request, given, model)
    files = {name: datasets.named(par, name) for name in ("weight", "start") if request.least_squares.niter}
    if request.mode.mode == "datum" and request.mode.adj:
        request.keywords.setdefault("tdatum", min(acquisition.time.o, 0))
    elif request.mode.mode == "datum":
        request.keywords["tdatum"] = time_axis(given).o

    migration = None
    if request.settings.draft and other is None:  # Only the plan tells whether the header is a draft's.
        migration = Migration(model, acquisition, method, **request.keywords)
    draft = "y" if migration and migration.job.is_draft else ""
    with datasets.stdout(par, _empty_result(request, model, acquisition), head="", draft=draft) as write:
        if other is not None:
            model.check_unit()
            return write(other(given, model, acquisition, request.keywords))
        migration = migration or Migration(model, acquisition, method, **request.keywords)
        header = model.header
        model.check_unit()
        del model  # The migration has its slowness, and a large job needs the velocity's memory.
        if request.mode.illumination:
            like = results.empty_image(header, acquisition)
            _write_illumination(par, request.mode.illumination, migration, like)
        write(_apply(migration, request, given, files))


def run(
    par: rsf.Par, method: Method, dimensions: tuple[int, ...], other: OtherMigration | None = None
) -> None:
    """The whole program. Its checkpoint stays until the output is written."""
    par.output_path("illumination")
    with checkpoint.held(par.output_path("checkpoint")):
        _run(par, method, dimensions, other)
