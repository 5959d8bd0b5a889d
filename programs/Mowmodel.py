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
survey                       the tutorial's land line, as shots.sgy and vel.sgy in the working folder
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from oneway import memory, rsf, streams
from oneway.cli import keys, program
from oneway.design import vti
from oneway.errors import require, require_choice
from oneway.grids import Array, Axis
from oneway.models import derived, velocities

DERIVED = ("reflectivity", "shift", "median", "regrid")
PLACED = ("impulse", "plate")
_ONLY_FOR = {
    "den j1": ("reflectivity", "shift"),
    "size": ("median",),
    "width": ("plate",),
    "v": ("constant", "gradient"),
    "gradient": ("gradient",),
}
_PEAKS = {"epsilon": 0.24, "delta": 0.07}


def _axes(par: rsf.Par, usual: tuple[Axis, ...], in_time: bool) -> list[Axis]:
    counts = (
        par.int("n1"),  # Samples in depth or time; each model has its usual grid
        par.int("n2"),  # Samples in x
        par.int("n3"),  # Samples in y
    )
    steps = (
        par.float("d1"),  # Step in depth or time
        par.float("d2"),  # Step in x
        par.float("d3"),  # Step in y; the default is that in x
    )
    origins = (
        par.float("o1"),  # Origin in depth or time; 0 if not given
        par.float("o2"),  # Origin in x
        par.float("o3"),  # Origin in y
    )
    require(0 not in steps, "a step must not be 0")
    usual = (*usual, Axis(1, steps[1] or usual[1].d))[:3]
    names = [("Time", "s") if in_time else ("Depth", "m"), ("x", "m"), ("y", "m")]
    given = zip(counts, steps, origins, usual, names, strict=True)
    axes = [
        Axis(axis.n if n is None else n, d or axis.d, axis.o if o is None else o, *name)
        for n, d, o, axis, name in given
    ]
    memory.require_room(64 * axes[0].n * axes[1].n, "one section of this model", "lower n1= or n2=")
    return axes if axes[2].n > 1 else axes[:2]


def _derive(par: rsf.Par, what: str) -> tuple[Array, list[Axis]]:
    source = par.stdin()
    density = par.file("den")  # For what=reflectivity and shift: density on the same grid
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
        return derived.regrid(read(source), source.axes, axes), axes
    if what == "median":
        return derived.median(read(source), size), source.axes
    fine = derived.reflectivity(read(source).astype(float) * (read(density) if density else 1))
    values = derived.coarsen(fine, step, source.axes[0].d)[what == "shift"]
    return values, [source.axes[0].window(slice(None, None, step)), *source.axes[1:]]


def _place(par: rsf.Par, what: str) -> tuple[Array, list[Axis]]:
    freq = par.float("freq")  # For what=impulse and plate: a Ricker wavelet of this peak frequency in Hz
    at = par.floats("at")  # For what=impulse and plate: the place on each axis; the default is the middle
    widths = par.floats("width")  # For what=plate: its extent in x and y; the default is all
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
    require_choice("field", field, ("velocity", *_PEAKS))
    model = velocities.MODELS.get(what)
    require(model or field == "velocity", f"what={what} has no field={field}; give {field}= a number instead")
    if field == "velocity":
        keys.ignore(par, "peak", "field=epsilon or delta")
    else:
        peak = _PEAKS[field] if peak is None else peak
        vti.check(field, peak, peak, designed=False)
    axes = _axes(par, model.axes if model else (Axis(101, 10), Axis(201, 10)), in_time=False)
    gz, gx, gy = [*((slopes or [0.5, 0.25]) if what == "gradient" else []), 0, 0, 0][:3]
    z, x, y = [*axes, replace(axes[1], n=1, o=0)][:3]
    with par.stdout(axes, label=field.capitalize(), unit="m/s" if field == "velocity" else "") as output:
        for row, position in enumerate(y.coordinates):
            if model:
                section = model.shape(
                    np.arange(z.n) / z.n, (np.arange(x.n)[:, None] + 0.5) / x.n, (row + 0.5) / y.n
                )
            else:
                section = v + gz * z.coordinates + gx * x.coordinates[:, None] + gy * position
            require(section.min() > 0, f"the velocity falls to {section.min():g}; change v= or gradient=")
            output.write(peak * model.anisotropy(section) if model and field in _PEAKS else section)


@program.entry(first=("what", "n1", "d1", "n2", "d2"))
def main(par: rsf.Par) -> None:
    what = par.string("what", "salt")  # The product, from the list above
    require_choice("what", what, (*velocities.MODELS, "constant", "gradient", *PLACED, *DERIVED, "survey"))
    for names, products in _ONLY_FOR.items():
        if what not in products:
            keys.ignore(par, names, f"what={' or '.join(products)}")
    if what in (*DERIVED, *PLACED, "survey"):
        keys.ignore(par, "field peak", "velocity models")
    if what == "survey":
        from oneway.models import field_survey

        for name in filter(os.path.exists, ("shots.sgy", "vel.sgy")):
            require(False, f"{name} is here already, and would be overwritten; use an empty folder")
        return field_survey.write(Path())
    if what not in (*DERIVED, *PLACED):
        return _write_velocity(par, what)
    values, axes = (_derive if what in DERIVED else _place)(par, what)
    header = {} if what in ("median", "regrid") else {"label": "", "unit": ""}
    with par.stdout(axes, False, **header) as output:
        output.write(values)
