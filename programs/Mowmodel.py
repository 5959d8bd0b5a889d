"""Test models, impulses, and what is derived from a model.

sfowmodel what=salt > vel.rsf
sfowmodel what=salt n1=105 n2=200 n3=200 d1=40 d2=40 d3=40 > cube.rsf
sfowmodel what=salt field=epsilon > epsilon.rsf
sfowmodel what=impulse n1=256 d1=0.004 n2=201 d2=10 at=0.5,1000 freq=25 > data.rsf
< vel.rsf sfowmodel what=reflectivity > refl.rsf

Lengths are in m and velocities in m/s. A model fills whatever grid it is given; n3= makes it 3-D.

salt, faults                 a salt body, and a faulted basin. They are not the SEG/EAGE or Marmousi models
pinchout, syncline, french   after the figures in Blacquière's thesis
block                        a fast, anisotropic block beside a slow, isotropic one
constant, gradient           v + gradient . (z, x, y)
impulse, plate               a point, or a flat patch, at at=. With freq=, axis 1 is time
reflectivity, shift          of the input velocity, on every j1-th depth, and each reflector's offset from it
median, regrid               the input velocity under a lateral median filter, or on another grid
survey, marine               the tutorials' lines, in the working folder: shots.sgy and vel.sgy, or marine.sgy
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from oneway import rsf
from oneway.cli import keys, program
from oneway.core import axis_keys, memory, streams
from oneway.core.grids import Array, Axis
from oneway.earth import building
from oneway.errors import require, require_choice
from oneway.examples import derived, grids, velocities

SURVEYS = "survey", "marine"
DERIVED = ("reflectivity", "shift", "median", "regrid")
PLACED = ("impulse", "plate")
_ONLY_FOR: dict[str, tuple[str, ...]] = {"den j1": ("reflectivity", "shift"), "size": ("median",)}
_ONLY_FOR |= {"width": ("plate",), "v": ("constant", "gradient"), "gradient": ("gradient",)}
AXES = (
    *keys.for_each_axis("int", n="Samples in depth or time, in x and in y; each model has its usual grid"),
    *keys.for_each_axis(
        "float", d="Step of an axis; that in y follows x", o="Origin of an axis; 0 if not given"
    ),
)


def _axes(par: rsf.Par, usual: tuple[Axis, ...], in_time: bool) -> list[Axis]:
    return grids.asked_axes(keys.numbered(par, axis_keys.SAMPLING, 3), usual, in_time)


def _derive(par: rsf.Par, what: str) -> tuple[Array, list[Axis]]:
    source = par.stdin()
    density = par.file("den")  # For what=reflectivity and shift: density on the velocity's grid
    step = par.int("j1", 1)  # For what=reflectivity and shift: keep every j1-th depth
    size = par.int("size", 7)  # For what=median: points along x and y
    memory.require_room(48 * source.size, source.name, "window it")

    def read(file: rsf.Input) -> Array:
        require(file.shape == source.shape, f"{file.name} must have the input's grid")
        traces = streams.checked(file.traces, file.name, what != "median")
        return traces(file.size // file.shape[-1]).reshape(file.shape)

    if what == "regrid":
        wanted = _axes(par, tuple(source.axes), in_time=False)
        require(len(wanted) == len(source.axes), "what=regrid keeps the number of axes")
        axes = [replace(new, unit=old.unit) for old, new in zip(source.axes, wanted, strict=True)]
        return building.regrid(read(source), source.axes, axes), axes
    if what == "median":
        return derived.median(read(source), size), source.axes
    fine = derived.reflectivity(read(source).astype(float) * (read(density) if density else 1))
    values = derived.coarsen(fine, step, source.axes[0].d)[what == "shift"]
    return values, [source.axes[0].window(slice(None, None, step)), *source.axes[1:]]


def _place(par: rsf.Par, what: str) -> tuple[Array, list[Axis]]:
    freq = par.float("freq")  # For what=impulse and plate: a Ricker wavelet of this peak frequency in Hz
    at = par.floats("at")  # For what=impulse and plate: the place on each axis; the default is the middle
    widths = par.floats("width")  # For what=plate: the patch's extent in x and y; the default is all
    axes = _axes(par, (Axis(256, 10 if freq is None else 0.004), Axis(201, 10)), freq is not None)
    memory.require_room(16 * np.prod([float(axis.n) for axis in axes]), "this grid", "lower n1=, n2= or n3=")
    require(len(at or ()) <= len(axes), f"at= has more values than the grid's {len(axes)} axes")
    place = [*(at or ()), *(axis.o + axis.n // 2 * axis.d for axis in axes[len(at or ()) :])]
    if what == "impulse":
        return derived.impulse(axes, place, freq), axes
    return derived.plate(axes, place, ((widths or [np.inf]) * 2)[: len(axes) - 1], freq), axes


def _write_velocity(par: rsf.Par, what: str) -> None:
    v = par.float("v", 2000.0)  # For what=constant and gradient: the velocity at the origin, in m/s
    slopes = par.floats("gradient")  # For what=gradient: in 1/s along z, x and y; 0.5,0.25 if not given
    field = par.string("field", "velocity")  # velocity, or for the built-in models Thomsen's epsilon or delta
    peak = par.float("peak")  # For field=epsilon and delta: the largest value; 0.24 and 0.07 if not given
    if field == "velocity":
        keys.ignore(par, "peak", "field=epsilon or delta")
    axes = _axes(par, velocities.usual_axes(what), in_time=False)
    sections = velocities.sections(what, axes, field, peak, v, slopes)
    with par.stdout(axes, label=field.capitalize(), unit="m/s" if field == "velocity" else "") as output:
        for section in sections:
            output.write(section)


@program.entry(*AXES, first=("what", "n#", "d#"))
def main(par: rsf.Par) -> None:
    what = par.string("what", "salt")  # The product, such as salt, constant, impulse or reflectivity
    require_choice("what", what, (*velocities.MODELS, "constant", "gradient", *PLACED, *DERIVED, *SURVEYS))
    for names, products in _ONLY_FOR.items():
        if what not in products:
            keys.ignore(par, names, f"what={' or '.join(products)}")
    if what in (*DERIVED, *PLACED, *SURVEYS):
        keys.ignore(par, "field peak", "velocity models")
    if what in SURVEYS:
        from oneway.examples import field_survey, marine_survey

        return (field_survey if what == "survey" else marine_survey).write(Path())
    if what not in (*DERIVED, *PLACED):
        return _write_velocity(par, what)
    values, axes = (_derive if what in DERIVED else _place)(par, what)
    header = {} if what in ("median", "regrid") else {"label": "", "unit": ""}
    with par.stdout(axes, False, **header) as output:
        output.write(values)
