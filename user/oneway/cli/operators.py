"""The three ways to name a Padé operator."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oneway import rsf
from oneway.cli import keys
from oneway.core.parameters import FileName, Group, Parameter, declarations, key
from oneway.design import pade_files, presets, salcedo
from oneway.design.pade import RATIOS, Expansion, Pade
from oneway.errors import require


@dataclass(frozen=True)
class PadeKeys(Group):
    preset: str | None = key(
        None,
        "A named Padé operator: image, image2, wide, wide2, fourway, real, amazonas, salcedo1 to 3, "
        "or recommended",
    )
    pade: FileName | None = key(None, "A Padé operator: a table from sfpadeopt, or a preset's name")
    terms: int | None = key(None, "Padé terms; 1 if not given")
    alpha: float | None = key(None, "Rotation of the branch cut, 0 to 90; 10 if not given", "degrees")
    a: Sequence[float] | None = key(
        None, "Real Padé numerators, one for each term, in place of the classic ones"
    )
    b: Sequence[float] | None = key(
        None, "Real Padé denominators, one for each term, in place of the classic ones"
    )
    sigma: str | None = key(None, "With terms=: optimal (the default), or a polynomial c0,c1,... in p")

    subject = "Padé operator"


KEYS = declarations(PadeKeys)


def with_default(operator: str) -> tuple[Parameter, ...]:
    """The parameters, with a help text for preset= that names one program's default operator."""
    return tuple(
        parameter._replace(text=f"{parameter.text}. The default is {operator}")
        if parameter.name == "preset"
        else parameter
        for parameter in KEYS
    )


def expansion(par: rsf.Par) -> Expansion:
    given = keys.read(par, PadeKeys)
    return Expansion.of(given.terms, given.alpha, given.a, given.b)


def read(par: rsf.Par) -> Pade | None:
    given = keys.read(par, PadeKeys)
    spelled_out = any(
        value is not None for value in (given.terms, given.alpha, given.a, given.b, given.sigma)
    )
    ways_given = (given.preset is not None) + (given.pade is not None) + spelled_out
    require(ways_given <= 1, "give only one of preset=, pade=, or terms= alpha= a= b= sigma=")
    if given.preset is not None:
        return presets.preset(given.preset)
    if given.pade in (*presets.DESIGNED, *presets.PUBLISHED) and not os.path.exists(str(given.pade)):
        return presets.preset(given.pade)
    if (table := par.file("pade")) is not None:
        return pade_files.read(table)
    if not spelled_out:
        return None
    if given.sigma in (None, "optimal"):
        return salcedo.optimal_operator(expansion(par))
    return expansion(par).operator(np.polyval(par.floats("sigma")[::-1], RATIOS))
