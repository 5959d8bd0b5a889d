"""The parameters of explicit operators, which sfkirchtable and sfkirchdesign share."""

from oneway import rsf
from oneway.cli import keys
from oneway.core.parameters import declarations
from oneway.design import table_files
from oneway.errors import require
from oneway.methods.kirchhoff import DESIGN_KEYS, Kirchhoff

_DESIGN = declarations(Kirchhoff, *DESIGN_KEYS)
KEYS = (*_DESIGN, declarations(Kirchhoff, "table")[0]._replace(kind="file"))


def read(par: rsf.Par) -> Kirchhoff:
    table, design = par.file("table"), keys.values(par, _DESIGN)
    require(not (table and design), "table= is designed already; leave out angle=, size= and the like")
    return Kirchhoff(**design, table=table_files.read(table) if table else None)
