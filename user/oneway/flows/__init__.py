"""Processing flows for SCons, written as for Madagascar's `rsf.proj`, and run on it where it is installed.

Import this from an SConstruct. docs/book.md describes the functions.
"""

from oneway.flows.claims import Claim, Compute, Table
from oneway.flows.project import End, Fetch, Flow, Plot, Result, available, full_scale

__all__ = ["Claim", "Compute", "End", "Fetch", "Flow", "Plot", "Result", "Table", "available", "full_scale"]
