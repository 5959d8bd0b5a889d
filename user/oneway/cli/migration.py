"""The contract that the six migration programs share: from keys and files to a `Migration`, and back."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oneway import rsf, streams
from oneway.acquisition import Acquisition
from oneway.cli import data_axes, geometry, keys, models, resources, sources
from oneway.cli.data_axes import DataAxes
from oneway.cli.trace_lists import Sorter
from oneway.earth import Model
from oneway.errors import require
from oneway.extrapolators.method import Method
from oneway.grids import Array, Axis
from oneway.imaging import inversion
from oneway.imaging.inversion import Inversion
from oneway.imaging.lags import Lags
from oneway.imaging.migration import Migration
from oneway.imaging.settings import Settings
from oneway.maps import MapFrame
from oneway.parameters import FileName, Group, declarations, key
from oneway.rsf import frames
from oneway.rsf.input import identity
from oneway.scheduling import checkpoint


@dataclass(frozen=True)
class ModeKeys(Group):
    mode: str = key(
        "zo",
        "zo: zero offset. shot: prestack. datum: the wavefield at zdatum=, from shots if a wavelet is given",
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
        "Multiplies the residual: a file like the data, or with n1=1 one value for each trace",
        only="niter=",
    )
    start: FileName | None = key(None, "The first image; zero if not given", only="niter=")

    subject = Inversion.subject


KEYS = (
    *models.KEYS,
    *declarations(Settings),
    *declarations(ModeKeys),
    *declarations(Inversion),
    *declarations(InversionFiles),
    *sources.KEYS,
    *geometry.HEADER_KEYS,
    *geometry.KEYS,
    *data_axes.KEYS,
    *resources.KEYS,
)
FIRST = ("vel", "mode", "freq", "tfile", "fmax", "adj")

# Stands in for zero-offset migration: from the model, acquisition, keywords and data, to image traces.
Migrator = Callable[[Model, Acquisition, dict[str, Any], streams.Reader], Iterator[Array]]


def _image_axes(model: models.ModelFile, lags: Lags | None) -> list[Axis]:
    axes = [
        replace(axis, label=axis.label or name)
        for axis, name in zip(model.axes, ("Depth", "x", "y"), strict=False)
    ]
    if lags is None:
        return axes
    places = [axis.window(samples) for axis, samples in zip(axes[1:], lags.samples[::-1], strict=False)]
    return [axes[0], *places, replace(lags.axis(model.grid.x), unit=model.unit)]


def _require_image(file: rsf.Input, model: models.ModelFile, lags: Lags | None, name: str) -> None:
    model.require_same_grid(file, window=lags.samples if lags else None)
    size = math.prod(axis.n for axis in _image_axes(model, lags))
    require(
        file.size == size,
        f"{name} has {'more' if file.size > size else 'fewer'} axes than the image; see lags=",
    )


def _data_axes(
    par: rsf.Par, model: models.ModelFile, source: rsf.Input, given: ModeKeys, shots: bool, lags: Lags | None
) -> DataAxes:
    need_steps = not geometry.has_files(par) and "tfile" not in par.values
    if given.adj:
        return DataAxes.of(source, need_steps)
    if given.mode == "datum":
        model.require_same_grid(source, first=2)
        return data_axes.asked_from_datum(par, model, shots, need_steps, source)
    _require_image(source, model, lags, "the reflectivity")
    return data_axes.asked(par, model, shots, need_steps)


def _weights(file: rsf.Input, data: rsf.Input, sorter: Sorter | None, samples: int) -> streams.Reader:
    """In the order of the data's traces, with `samples` in each."""
    require(
        file.size // file.axes[0].n == data.size // data.axes[0].n and file.axes[0].n in (1, data.axes[0].n),
        f"{file.name} must have the data's axes, or n1=1 and one value for each trace",
    )
    read = sorter.reader(file, shifted=file.axes[0].n > 1) if sorter else file.traces
    return lambda count: np.broadcast_to(read(count), (count, samples))


def _write_illumination(
    par: rsf.Par, path: str, operator: Migration, axes: list[Axis], frame: MapFrame | None
) -> None:
    operator._assembly.require_illumination("illumination=")
    is_taken = os.path.exists(path) and identity(path) in {*par.files_read, identity(1)} - {None}
    require(not is_taken, f"illumination={path} is another file of this job, and would be overwritten")
    header = {"label": "Illumination", **frames.keys(frame)}
    with rsf.Output(axes, path=path, keys=header, program=par.program) as output:
        for part in streams.from_layers(operator._assembly.illumination):
            output.write(part)


def run(par: rsf.Par, method: Method, dimensions: tuple[int, ...], migrator: Migrator | None = None) -> None:
    given, keywords = keys.read(par, ModeKeys), keys.values(par, declarations(Settings))
    settings, machine = Settings(**keywords), resources.read(par)
    require((given.mode == "datum") == (settings.zdatum is not None), "mode=datum and zdatum= go together")
    wavelet = sources.wavelet(par)
    shots = given.mode == "shot" or wavelet is not None or geometry.has_files(par)
    require(not shots or given.mode != "zo", "freq=, wav=, sou= and rec= describe shots; give mode=shot")
    require(not shots or wavelet, "shots need their wavelet: give freq= for a Ricker wavelet, or wav=")
    require(given.shift is None or given.mode == "zo", "shift= is for mode=zo")
    require(migrator is None or (given.mode == "zo" and given.adj), "twopass= is for mode=zo with adj=y")

    source = par.stdin()
    model, shift = models.ModelFile.of(par, *source.axes[1:2]), par.file("shift")
    found = len(model.grid.named)
    others = "sfsplit3d, sfkirchtable or sfpspi" if found == 3 else "sfcpffd or sffdpi"
    require(found in dimensions, f"the model is {found}-D, but {par.program} is {5 - found}-D; use {others}")

    solver, lags = keys.read(par, Inversion), Lags.of(settings, model.grid) if shots else None
    if "mod" in par.values:  # sfconjgrad passes on its own mod= and niter=, and wants the plain operator.
        solver = replace(solver, niter=0)
    for group in (solver, keys.read(par, InversionFiles)):
        group.warn_of_unused({"niter=": solver.niter})
    require(given.adj or not solver.niter, "niter= migrates, so it does not go with adj=n")
    require(
        migrator is None or not (solver.niter or given.illumination),
        "twopass= takes neither niter= nor illumination=",
    )
    weight, start = (par.file(name) if solver.niter else None for name in ("weight", "start"))
    if start:
        _require_image(start, model, lags, start.name)

    data = _data_axes(par, model, source, given, shots, lags)
    recorded = geometry.read(par, model, data, wavelet, fixed=given.adj or "like" in par.values)
    acquisition, data, sorter = recorded.acquisition, recorded.data, recorded.sorter
    if shots or sorter:
        keywords.pop("rz", None)  # It has gone into the receivers' coordinates.
    data_axes.warn_of_unused(par, model, shots, data)

    axes = _image_axes(model, lags)
    if not given.adj:
        axes = data.written(3 if shots and not sorter else 2)
    elif given.mode == "datum":
        time = acquisition.time
        axes = [data.axes[0] if time.n == data.time.n and time.o == data.time.o else time, *axes[1:]]
    fields = models.anisotropy(par) | ({"shift": shift} if shift else {})
    frame = model.frame or recorded.frame if given.adj else data.frame or (None if sorter else model.frame)
    with par.stdout(axes, False, unit="", label="", head="", **frames.keys(frame)) as output:
        read = sorter.reader(source) if sorter and given.adj else source.traces
        if migrator:
            traces = migrator(model.read(fields, machine["memsize"]), acquisition, keywords | machine, read)
        else:
            operator = Migration(
                model.read(fields, machine["memsize"]), acquisition, method, **keywords, **machine
            )
            if given.illumination:
                _write_illumination(
                    par, given.illumination, operator, _image_axes(model, None), model.frame or recorded.frame
                )
            if solver.niter:
                weights = _weights(weight, source, sorter, acquisition.time.n) if weight else None
                report = None if machine.get("verb") is False else inversion.show_misfit
                traces = inversion.solve(
                    operator._assembly, solver, read, weights, start.traces if start else None, report
                )
            else:
                traces = operator._stream(read, forward=not given.adj)
            if sorter and not given.adj:
                traces = sorter.unsorted(traces)
        for part in traces:
            output.write(part)
    checkpoint.discard(machine.get("checkpoint"))
