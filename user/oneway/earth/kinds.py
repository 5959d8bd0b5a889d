"""The kinds of medium, and the choice among them by a model's fields."""

from collections.abc import Collection, Set
from dataclasses import replace

import numpy as np

from oneway.earth.medium import Medium, distinct
from oneway.earth.rock import ISOTROPIC, VTI, RockKind
from oneway.earth.tilted import TTI
from oneway.errors import require, warn

KINDS: list[RockKind] = [ISOTROPIC, VTI, TTI]  # From the simplest on.


TAKERS = "sfpspi, sffdpi, sfcpffd and sfsplit3d can, for P waves"


def parameters() -> tuple[str, ...]:
    """The names of the model's fields that any kind reads."""
    return tuple(dict.fromkeys(name for kind in KINDS for name in kind.parameters))


def _called_for(given: Set[str]) -> RockKind:
    return next(kind for kind in reversed(KINDS) if kind.is_called_for(given))


def _given(medium: Medium) -> set[str]:
    """The parameters that are not zero everywhere."""
    return {name for name in parameters() if name in medium.fields and distinct(medium.fields[name]).any()}


def kind_of(medium: Medium) -> RockKind:
    """The last kind that a model's fields call for."""
    return _called_for(_given(medium))


def require_one_of(names: Collection[str], medium: Medium, taker: str) -> None:
    """Refuse a model whose kind the `taker` cannot step through. The `names` are of those that it can."""
    kind = kind_of(medium)
    further = [name for name in kind.parameters if name not in VTI.parameters]
    require(
        not further or kind.name in names,
        f"{taker} cannot take {''.join(further[:1])}=; {TAKERS}",
    )


def of_its_kind(medium: Medium, designed: bool = True) -> Medium:
    """A model's medium as the steps read it: with its kind, checked, and with only that kind's fields.

    Operators that are `designed` have narrower limits than the wave equation.
    """
    given = _given(medium)
    kind = _called_for(given)
    for name in sorted(given - {*kind.parameters, *_called_for(medium.fields.keys()).parameters}):
        warn(f"{name}= is ignored, because the other fields leave the medium {kind.name}")
    zero = np.broadcast_to(np.float32(0), medium.slowness.shape)
    fields = {name: medium.fields.get(name, zero) for name in kind.parameters}
    return kind.described(replace(medium, fields=fields, kind=kind), designed)
