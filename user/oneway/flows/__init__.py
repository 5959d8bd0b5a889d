"""Processing flows for SCons, written as for Madagascar's `rsf.proj`, and run on it where it is installed.

Import this from an SConstruct. docs/book.md describes the functions.
"""

from oneway.flows.claims import TOO_CLOSE, Check, Claim, Compute, End, Fact, Table, exceeds
from oneway.flows.project import Fetch, Flow, Plot, Result, available, by_scale, chosen_scale, full_scale

__all__ = [
    "TOO_CLOSE",
    "Check",
    "Claim",
    "Compute",
    "End",
    "Fact",
    "Fetch",
    "Flow",
    "Plot",
    "Result",
    "Table",
    "available",
    "by_scale",
    "chosen_scale",
    "exceeds",
    "full_scale",
]
