"""The contract that the six migration programs share: from keys and files to a `Migration`, and back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from oneway import rsf, streams
from oneway.acquisition import Acquisition
from oneway.cli import data_axes, geometry, keys, models, resources, sources
from oneway.cli.data_axes import DataAxes
from oneway.earth import Model
from oneway.errors import require
from oneway.extrapolators.method import Method
from oneway.grids import Array, Axis
from oneway.imaging.migration import Migration
from oneway.imaging.settings import Settings
from oneway.parameters import FileName, Group, declarations, key
from oneway.rsf import frames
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

    subject = "Imaging"


KEYS = (
    *models.KEYS,
    *declarations(Settings),
    *declarations(ModeKeys),
    *sources.KEYS,
    *geometry.HEADER_KEYS,
    *geometry.KEYS,
    *data_axes.KEYS,
    *resources.KEYS,
)
FIRST = ("vel", "mode", "freq", "tfile", "fmax", "adj")

# Stands in for zero-offset migration: from the model, acquisition, keywords and data, to image traces.
Migrator = Callable[[Model, Acquisition, dict[str, Any], streams.Reader], Iterator[Array]]


def _image_axes(model: models.ModelFile, settings: Settings) -> list[Axis]:
    axes = [
        replace(axis, label=axis.label or name)
        for axis, name in zip(model.axes, ("Depth", "x", "y"), strict=False)
    ]
    if settings.lags:
        step = model.grid.x.d
        axes.append(
            Axis(2 * settings.lags + 1, step, -settings.lags * step, "Subsurface half-offset", model.unit)
        )
    return axes


def _data_axes(
    par: rsf.Par, model: models.ModelFile, source: rsf.Input, given: ModeKeys, shots: bool, lags: int
) -> DataAxes:
    need_steps = not geometry.has_files(par) and "tfile" not in par.values
    if given.adj:
        return DataAxes.of(source, need_steps)
    if given.mode == "datum":
        model.require_same_grid(source, first=2)
        return data_axes.asked_from_datum(par, model, shots, need_steps, source)
    model.require_same_grid(source)
    require(
        source.size == model.file.size * (2 * lags + 1),
        "the reflectivity has more axes than the model; see lags=",
    )
    return data_axes.asked(par, model, shots, need_steps)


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

    data = _data_axes(par, model, source, given, shots, settings.lags)
    recorded = geometry.read(par, model, data, wavelet, fixed=given.adj or "like" in par.values)
    acquisition, data, sorter = recorded.acquisition, recorded.data, recorded.sorter
    if shots or sorter:
        keywords.pop("rz", None)  # It has gone into the receivers' coordinates.
    data_axes.warn_of_unused(par, model, shots, data)

    axes = _image_axes(model, settings)
    if not given.adj:
        axes = data.written(3 if shots and not sorter else 2)
    elif given.mode == "datum":
        time = acquisition.time
        axes = [data.axes[0] if time.n == data.time.n and time.o == data.time.o else time, *axes[1:]]
    fields = {"shift": shift} if shift else {}
    frame = model.frame or recorded.frame if given.adj else data.frame or (None if sorter else model.frame)
    with par.stdout(axes, False, unit="", label="", head="", **frames.keys(frame)) as output:
        read = sorter.reader(source) if sorter and given.adj else source.traces
        if migrator:
            traces = migrator(model.read(fields, machine["memsize"]), acquisition, keywords | machine, read)
        else:
            operator = Migration(
                model.read(fields, machine["memsize"]), acquisition, method, **keywords, **machine
            )
            traces = operator._stream(read, forward=not given.adj)
            if sorter and not given.adj:
                traces = sorter.unsorted(traces)
        for part in traces:
            output.write(part)
    checkpoint.discard(machine.get("checkpoint"))
