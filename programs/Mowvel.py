"""Make a velocity model ready for migration, and move velocities and images between time and depth.

sfowvel what=picks picks=picks.txt like=stack.rsf > rms.rsf
< rms.rsf sfowvel what=dix | sfowvel what=depth d1=10 | sfowvel what=smooth smooth=50,200 > vel.rsf
< image.rsf sfowvel what=time vel=vel.rsf d1=0.004 > image_in_time.rsf

picks         lines of "x t v" in a text file, or in 3-D "x y t v", to a grid. z may stand for t
dix, rms      RMS to interval velocity in time, and back
depth, time   an interval velocity to the other domain; or with vel=, an image
smooth        a Gaussian mean of slowness
resample      another grid, on which each cell keeps its vertical time
extend        continue the edges, out to min#= and max#=. A negative min1= reaches above elevation 0
water         a layer of water down to the sea floor
fill          give zeros, such as the missing traces of a cube, their nearest value
vertical, nmo, horizontal   one velocity of VTI rock from another, with epsilon=, delta= or eta=
eta, epsilon  each from the other, with delta=

Times are two-way. Lengths and times are in the units of the input's axes. The place on the map is kept.
"""

import math
from dataclasses import replace

import numpy as np

from oneway import memory, rsf, streams, units
from oneway.cli import keys, program, thomsen
from oneway.errors import OnewayError, require, require_choice
from oneway.foreign import text
from oneway.grids import Array, Axis
from oneway.models import building, conversion, derived
from oneway.rsf import frames

_PRODUCTS = (
    *["picks", "dix", "rms", "depth", "time", "smooth", "resample", "extend", "water", "fill"],
    *thomsen.VELOCITIES,
    *thomsen.PARAMETERS,
)

Result = tuple[Array, list[Axis], dict[str, object]]


def _read(file: rsf.Input, positive: bool = True) -> Array:
    memory.require_room(48 * file.size, file.name, "window it")
    name = f"{file.name} (what=fill mends zeros)" if positive else file.name
    return streams.checked(file.traces, name, positive)(file.size // file.shape[-1]).reshape(file.shape)


def _axis(par: rsf.Par, number: int, usual: Axis) -> Axis:
    """Without n#=, a new step or origin keeps the axis's end."""
    count = par.int(f"n{number}")  # Samples on an axis of the result; the default covers the input
    step = par.float(f"d{number}", usual.d)  # Step of an axis
    origin = par.float(f"o{number}", usual.o)  # Origin of an axis
    require(step, f"d{number}= must not be 0")
    if count is None:
        count = math.floor((usual.last - origin) / step + 1e-3) + 1
    require(
        count > 0, f"axis {number} would have {count} samples; check n{number}=, d{number}= and o{number}="
    )
    return replace(usual, n=count, d=step, o=origin)


def _in_time(file: rsf.Input) -> bool:
    axis = file.axis(1, need_step=True)
    return units.is_time(axis.unit) or (
        not axis.unit and not axis.label.lower().startswith(("depth", "z")) and axis.d < 0.066
    )


def _seconds(file: rsf.Input) -> Axis:
    axis = file.axis(1, need_step=True)
    require(_in_time(file), f"axis 1 of {file.name} is depth, but must be time")
    return axis.scaled(units.seconds(axis.unit, file.name), "s")


def _picked_places(par: rsf.Par, like: rsf.Input | None, columns: Array, axes: list[Axis]) -> Array:
    position = par.string("position", "x")
    # Picks are placed by x (and y), on the map by east and north, or by cdp number
    require_choice("position", position, ("x", "map", "cdp"))
    wanted = {"x": len(axes) - 1, "map": 2, "cdp": 1}[position]
    require(
        columns.shape[1] == wanted,
        f"with position={position} on this grid, each line needs {wanted} numbers for its place, "
        f"not {columns.shape[1]}",
    )
    if position == "x":
        return columns
    frame = like and frames.read(like)
    if not frame or (position == "cdp" and ("cdp" not in frame.numbers or len(axes) > 2)):
        raise OnewayError(
            f"position={position} needs like=, a file with its place on the map and for cdp a line's numbers"
        )
    factor = units.length_factor(frame.unit, axes[1].unit, "like=")
    if position == "map":
        return factor * frame.from_map(columns)[:, : len(axes) - 1]
    return factor * (columns - frame.numbers["cdp"][0]) / frame.numbers["cdp"][1]


def _picks(par: rsf.Par) -> Result:
    path = par.string("picks")  # For what=picks: the text file
    like = par.file("like")  # For what=picks and resample: a file whose grid the result takes
    require(path, "what=picks needs picks=, a text file")
    lines = text.read_rows(path)
    require(
        len({len(line) for line in lines}) == 1 < len(lines[0]),
        f"every line of {path} must hold a place, a time or depth, and a velocity",
    )
    rows = np.array(lines)
    require(
        rows[:, -1].min() > 0,
        f"{path} holds the velocity {rows[:, -1].min():g}; its last column must be positive",
    )
    if like is None:
        require({"n1", "d1", "n2", "d2"} <= {*par.values}, "what=picks needs like=, or n1= d1= n2= d2=")
        domain = par.string("domain")
        # For what=picks without like=: time or depth; the default is time for d1 under 0.066
        require_choice("domain", domain or "time", ("time", "depth"))
        first = (
            Axis(1, 1, 0, "Time", "s")
            if domain == "time" or (not domain and par.float("d1") < 0.066)
            else Axis(1, 1, 0, "Depth")
        )
        usual = [first, Axis(1, label="x"), Axis(1, label="y")][: 2 + ("n3" in par.values)]
    else:
        usual = [like.axis(number, need_step=True) for number in range(1, 3 + (len(like.axes) > 2))]
    axes = [_axis(par, number, axis) for number, axis in enumerate(usual, 1)]
    memory.require_room(32 * math.prod(axis.n for axis in axes), "this grid", "lower n1=, n2= or n3=")
    require(
        rows[:, -2].max() < 100 * max(abs(axes[0].last), axes[0].d),
        f"{path} has picks at {rows[:, -2].max():g}, far beyond axis 1 ({axes[0].extent}); use its unit",
    )
    places = (
        _picked_places(par, like, rows[:, :-2], axes)
        if rows.shape[1] > 2
        else np.zeros((len(rows), len(axes) - 1))
    )
    require(
        len(np.unique(places, axis=0)) == 1
        or abs(axes[1].index(places[:, 0]) - axes[1].n / 2).min() < 2 * axes[1].n,
        f"the picks lie far from the grid (x {axes[1].extent}); see position=",
    )
    header = frames.keys(frames.read(like) if like else None) | {"label": "Velocity"}
    return building.from_picks(places, rows[:, -2], rows[:, -1], axes), axes, header


def _other_domain(par: rsf.Par, source: rsf.Input, to_depth: bool) -> Result:
    file = par.file("vel")
    # For what=depth and time: the interval velocity, in either domain, that stretches an image
    file = file or source
    top = par.float("top", 0.0)  # For what=depth and time: the depth at which time is 0
    require(
        _in_time(source) == to_depth,
        f"the input is in {'depth' if to_depth else 'time'} already; if not, label its axis 1",
    )
    values = _read(source, positive=file is source)
    velocity = (values if file is source else _read(file)).reshape(-1, file.axes[0].n).astype(float)
    same = len(velocity) == 1 or all(
        file.axis(n).matches(source.axis(n)) for n in range(2, len(file.axes) + 1)
    )
    require(same, f"{file.name} must have the input's traces; use what=resample like=")
    speed = units.metres_per_second(file.string("unit", ""), file.name)
    # Depths are in the unit that a depth axis has, or else in that of the lateral axes or of the velocity.
    named = [one.axes[0].unit for one in (source, file) if not _in_time(one)] + [source.axis(2).unit]
    unit = next(filter(units.is_length, named), "m" if speed else "")
    factor = speed / (units.metres(unit, "") or 1) if speed else 1.0

    def first_axis(one: rsf.Input) -> Axis:
        axis = one.axis(1, need_step=True)
        return (
            _seconds(one)
            if _in_time(one)
            else axis.scaled(units.length_factor(axis.unit, unit, one.name), unit)
        )

    old, axis, velocity = first_axis(source), first_axis(file), velocity * factor
    reach = conversion.boundaries(velocity, axis, _in_time(file), top)
    usual = axis
    if _in_time(file) == to_depth:
        step = float(f"{np.median(np.diff(reach)):.1g}")
        first = top if to_depth else 0.0
        usual = Axis(max(math.ceil((reach[:, -2].max() - first) / step) + 1, 2), step, first)
    new = _axis(par, 1, replace(usual, label="Depth" if to_depth else "Time", unit=unit if to_depth else "s"))
    require(new.d > 0, "d1= must be positive")
    traces = values.reshape(-1, old.n)
    memory.require_room(64 * len(traces) * new.n, "the result", "raise d1=, or lower n1=")
    if file is source:
        result = conversion.convert_velocity(velocity, old, new, to_depth, top) / factor
    else:
        velocity = np.tile(velocity, (len(traces) // len(velocity), 1))
        result = conversion.convert_image(traces, old, new, velocity, axis, _in_time(file), to_depth, top)
    return result, [new, *source.axes[1:]], {}


def _sea_floor(par: rsf.Par, axes: list[Axis]) -> Array | float:
    floor = par.string("floor")
    # For what=water: the sea floor's depth, or a text file with lines of "x z" or "x y z"
    require(floor, "what=water needs floor=")
    try:
        return float(floor)
    except ValueError:
        rows = np.atleast_2d(text.read_array(floor))
    require(
        rows.shape[1] == len(axes), f"each line of {floor} must hold {'x y z' if len(axes) > 2 else 'x z'}"
    )
    return building.from_picks(rows[:, :-1], 0 * rows[:, 0], rows[:, -1], [Axis(1), *axes[1:]])[..., 0]


def _edited(par: rsf.Par, source: rsf.Input, what: str) -> Result:
    axes = [source.axis(number, need_step=True) for number in range(1, len(source.axes) + 1)]
    if what == "fill":
        return building.fill_gaps(_read(source, positive=False)), axes, {}
    velocity = _read(source, positive=what != "extend")
    if what in ("dix", "smooth"):
        widths = par.floats("smooth")
        # For what=smooth: widths along each axis, the last for the rest. For dix: in s, 0.1 if not given
        require(
            min(widths or [0]) >= 0 and (widths or what == "dix"), "give smooth=, which must not be negative"
        )
        if what == "smooth":
            return building.smooth(velocity, axes, (widths + widths[-1:] * len(axes))[: len(axes)]), axes, {}
        return (
            conversion.dix(velocity.reshape(-1, axes[0].n), _seconds(source), widths[0] if widths else 0.1),
            axes,
            {},
        )
    if what == "rms":
        return conversion.rms_of(velocity.reshape(-1, axes[0].n), _seconds(source)), axes, {}
    if what == "resample":
        like = par.file("like")
        usual = [
            axis
            if like is None or (number == 1 and _in_time(like) != _in_time(source))
            else like.axis(number)
            for number, axis in enumerate(axes, 1)
        ]
        new = [_axis(par, number, axis) for number, axis in enumerate(usual, 1)]
        require(
            all(a.unit == b.unit or not (a.unit and b.unit) for a, b in zip(axes, new, strict=True)),
            "like= must have the input's units",
        )
        own, other = frames.read(source), like and frames.read(like)
        require(
            not (own and other) or own.coincides(other),
            "like= lies elsewhere on the map; migration places its data on the model as it is",
        )
        memory.require_room(32 * math.prod(axis.n for axis in new), "this grid", "raise d1=, d2= or d3=")
        return (
            (
                1 / derived.regrid(1 / velocity, axes, new)
                if _in_time(source)
                else derived.regrid(velocity, axes, new)
            ),
            new,
            {},
        )
    if what == "extend":
        ranges = []
        for number in range(1, len(axes) + 1):
            low = par.float(f"min{number}")  # For what=extend: the least coordinate that an axis must reach
            high = par.float(f"max{number}")  # For what=extend: the greatest
            ranges.append((low, high))
        return *building.extend(velocity, axes, ranges), {}
    require(not _in_time(source), "what=water needs a model in depth")
    speed = units.metres_per_second(source.string("unit", ""), source.name) or (
        1e3 if velocity.max() < 20 else 0.3048 if velocity.min() > 4500 else 1
    )
    water = par.float("v")  # For what=water: its velocity; the default is 1500 m/s in the input's unit
    require(water is None or water > 0, f"v={water} must be positive")
    return building.flood(velocity, axes[0], _sea_floor(par, axes), water or 1500 / speed), axes, {}


@program.entry(*thomsen.KEYS, first=("what", "vel", "smooth", "d#"))
def main(par: rsf.Par) -> None:
    what = par.string("what")  # The product, from the list above
    require(what, f"give what=, one of {', '.join(_PRODUCTS)}")
    require_choice("what", what, _PRODUCTS)
    is_conversion = what in (*thomsen.VELOCITIES, *thomsen.PARAMETERS)
    if not is_conversion:
        keys.ignore(par, "given epsilon delta eta", "conversions of anisotropy")
    if is_conversion:
        source = par.stdin()
        values, header = thomsen.convert(par, what, _read(source, what in thomsen.VELOCITIES), source)
        axes = source.axes
    elif what in ("depth", "time"):
        values, axes, header = _other_domain(par, par.stdin(), to_depth=what == "depth")
    else:
        values, axes, header = _picks(par) if what == "picks" else _edited(par, par.stdin(), what)
    with par.stdout(axes, False, **header) as output:
        output.write(values)
