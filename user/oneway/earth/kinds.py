"""The kinds of medium, and the choice among them by a model's fields."""

from dataclasses import replace

import numpy as np

from oneway.earth.medium import Medium, distinct
from oneway.earth.rock import ISOTROPIC, VTI, RockKind

KINDS: list[RockKind] = [ISOTROPIC, VTI]  # From the simplest on.


def parameters() -> tuple[str, ...]:
    """The names of the model's fields that any kind reads."""
    return tuple(dict.fromkeys(name for kind in KINDS for name in kind.parameters))


def kind_of(medium: Medium) -> RockKind:
    """The last kind that the fields call for. One that is zero everywhere counts as missing."""
    given = {name for name in parameters() if name in medium.fields and distinct(medium.fields[name]).any()}
    return next(kind for kind in reversed(KINDS) if kind.is_called_for(given))


def of_its_kind(medium: Medium, designed: bool = True) -> Medium:
    """A model's medium as the steps read it: with its kind, checked, and with only that kind's fields.

    Operators that are `designed` have narrower limits than the wave equation.
    """
    kind = kind_of(medium)
    zero = np.broadcast_to(np.float32(0), medium.slowness.shape)
    fields = {name: medium.fields.get(name, zero) for name in kind.parameters}
    return kind.described(replace(medium, fields=fields, kind=kind), designed)
