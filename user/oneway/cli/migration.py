"""The contract that the six migration programs share."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from oneway import rsf, streams
from oneway.cli import geometry, models, resources
from oneway.errors import require, require_choice
from oneway.extrapolators.method import Method
from oneway.grids import Array, Axis
from oneway.imaging.plan import Setup
from oneway.imaging.settings import Settings
from oneway.imaging.shot_profile import ShotProfile
from oneway.imaging.zero_offset import ZeroOffset
from oneway.scheduling import checkpoint

# Stands in for zero-offset migration: (setup, x, y, the data) to image traces.
Migrator = Callable[[Setup, Axis, Axis, streams.Reader], Iterator[Array]]


def _settings(par: rsf.Par, shots: bool) -> Settings:
    return Settings(
        fmin=par.float("fmin", 0.0),  # Lowest frequency in Hz
        fmax=par.float("fmax"),  # Highest frequency in Hz; the default is Nyquist
        xpad=par.int("xpad"),  # Absorbing samples on each side: 64 in 2-D and 24 in 3-D; 0 for none
        tpad=par.int("tpad"),  # Samples added in time; the default avoids wrap-around, and 0 adds none
        twoway=par.bool("twoway", True),  # Zero-offset times are two-way, so the velocity is halved
        rz=None if shots else geometry.receiver_depth(par),
        aperture=par.float("aperture"),  # Distance imaged beyond a shot's spread; the default is the depth
        condition=par.string("condition"),
        # For shots: correlation (the default), deconvolution, or normalised (the default for datuming)
        eps=par.float("eps", 0.01),  # Stabilises condition=deconvolution and normalised
        lags=par.int("lags", 0),  # Subsurface offsets on each side, in x samples, on a last axis
    )


def _require_dimensions(par: rsf.Par, found: int, dimensions: tuple[int, ...], what: str) -> None:
    others = "sfsplit3d, sfkirchtable or sfpspi" if found == 3 else "sfcpffd or sffdpi"
    require(found in dimensions, f"{what} {found}-D, but {par.program} is {5 - found}-D; use {others}")


def run(par: rsf.Par, method: Method, dimensions: tuple[int, ...], migrator: Migrator | None = None) -> None:
    adj = par.bool("adj", True)  # y migrates; n models, and is the exact adjoint
    mode = par.string("mode", "zo")
    # zo: zero offset. shot: prestack. datum: the wavefield at zdatum=, from shots if a wavelet is given
    zdatum = par.float("zdatum")  # Depth for mode=datum
    shift = par.file("shift")  # Zero offset: each reflector's depth below its sample, from sfowmodel
    require_choice("mode", mode, ("zo", "shot", "datum"))
    require((mode == "datum") == (zdatum is not None), "mode=datum and zdatum= go together")
    prestack = any(par.string(key) for key in ("freq", "wav", "sou", "rec"))
    require(not prestack or mode != "zo", "freq=, wav=, sou= and rec= describe shots; give mode=shot")
    shots = mode == "shot" or prestack
    require(
        not (shift or migrator) or (mode == "zo" and (adj or not migrator)),
        "shift= and twopass= are for mode=zo, and twopass= for adj=y",
    )
    settings, machine = _settings(par, shots), resources.read(par)

    source = par.stdin()
    model = models.Model.of(par, *source.axes[1:2])
    grid = model.grid
    _require_dimensions(par, len(grid.axes), dimensions, "the model is")
    lags = Axis(
        2 * settings.lags + 1, grid.x.d, -settings.lags * grid.x.d, "Subsurface half-offset", model.unit
    )
    image_axes = [
        replace(axis, label=axis.label or name)
        for axis, name in zip(model.axes, ("Depth", "x", "y"), strict=False)
    ]
    image_axes += [lags] * bool(settings.lags)
    if adj:
        layout = geometry.Layout.of(source, not geometry.has_files(par))
    elif mode == "datum":
        model.require_same_grid(source, first=2)
        layout = geometry.asked_section(par, model, source)
    else:
        model.require_same_grid(source)
        require(
            source.size == model.file.size * lags.n,
            "the reflectivity has more axes than the model; see lags=",
        )
        layout = geometry.asked_layout(par, model, shots)
    if shots:
        survey, layout = geometry.survey(par, model, layout, fixed=adj or bool(par.string("like")))
    else:
        x, y = geometry.section(model, layout)

    data_axes = layout.written(3 if shots else 2)
    axes = data_axes if not adj else [layout.axes[0], *image_axes[1:]] if mode == "datum" else image_axes
    with par.stdout(axes, unit="", label="") as output:
        medium = model.medium(2 if settings.twoway and not shots else 1, machine.memsize)
        setup = Setup(medium, method, layout.time, settings, machine)
        imaging = (
            ShotProfile(setup, survey)
            if shots
            else ZeroOffset(setup, x, y, model.layers(shift) if shift else None)
        )
        if zdatum is not None:
            traces = imaging.datum(source.traces, zdatum, upwards=not adj)
        elif migrator:
            traces = migrator(setup, x, y, source.traces)
        else:
            traces = (imaging.migrate if adj else imaging.model)(source.traces)
        for part in traces:
            output.write(part)
    checkpoint.discard(machine.checkpoint)
