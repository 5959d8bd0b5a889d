"""Named Padé operators: the papers', and our own from `contractions`."""

import functools
from pathlib import Path

import numpy as np

from oneway.design import pade_files
from oneway.design.pade import RATIOS, Expansion, Pade
from oneway.design.salcedo import fit_basis
from oneway.errors import require_choice

# The expansion, sigma's coefficients in rising powers of p, and its coefficient of ln(1.0001 - p).
PUBLISHED = {
    "real": (Expansion(1, 0), (1, 1, 1), 0),  # Ristow and Rühl (1994).
    "amazonas": (Expansion(3, 45), (1, 0, 0, 1), 0),  # Amazonas et al. (2007).
    "salcedo1": (Expansion(1, 10), (1.319, 0.4981, 4.259, -6.596, 4.292), 0),  # Eq. 3.4.
    "salcedo2": (Expansion(2, 27), (1.018, 0.8381, -0.5324, 1.101), 0.1636),  # Eq. 3.5.
    "salcedo3": (Expansion(3, 25), (1.018, 0.2054, 1.466, -0.8386), 0.101),  # Eq. 3.6.
    # Eq. 3.10. It amplifies.
    "recommended": (Expansion(1, 10, (0.448,), (0.445,)), (0.9996, 0.276, 1.745, -2.64, 1.74), 0),
}

# The arguments with which sfpadeopt designs each table in TABLES.
DESIGNED = {
    "image": "what=image",
    "image2": "what=image terms=2",
    "wide": "what=wide",
    "wide2": "what=wide terms=2",
    "fourway": "what=image ways=4",
}
TABLES = Path(__file__).parent / "tables"


@functools.cache
def preset(name: str) -> Pade:
    require_choice("preset", name, (*DESIGNED, *PUBLISHED))
    if name in DESIGNED:
        lines = (TABLES / f"{name}.txt").read_text(encoding="utf-8").splitlines()
        return pade_files.from_rows(np.array([line.split() for line in lines[1:]], float))
    expansion, powers, logarithm = PUBLISHED[name]
    return expansion.operator(fit_basis(RATIOS, len(powers) - 1, True) @ (*powers, logarithm))
