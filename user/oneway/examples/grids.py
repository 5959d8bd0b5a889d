"""The grid of a built-in model or impulse."""

from oneway.core import memory
from oneway.core.axis_keys import AxisKeys
from oneway.core.grids import Axis
from oneway.errors import require


def asked_axes(keys: AxisKeys, usual: tuple[Axis, ...], in_time: bool) -> list[Axis]:
    """The `usual` ones, from axis 1 on, as the keys change them. Only a count of y makes a section a cube."""
    names, axes = [("Time", "s") if in_time else ("Depth", "m"), ("x", "m"), ("y", "m")], list[Axis]()
    for number, (label, unit) in enumerate(names, 1):
        axis = usual[number - 1] if number <= len(usual) else Axis(1, axes[-1].d)
        n, d, o = (keys.get(f"{stem}{number}", getattr(axis, stem)) for stem in "ndo")
        require(d, "a step must not be 0")
        axes.append(Axis(n, d, o, label, unit))
    memory.require_room(64 * axes[0].n * axes[1].n, "one section of this model", "lower n1= or n2=")
    return axes if axes[2].n > 1 else axes[:2]
