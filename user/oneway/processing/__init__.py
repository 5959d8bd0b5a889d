"""Condition traces before migration, and common-image gathers after it.

These are the products of `sfowprep` and `sfowangle`. Each takes a `Dataset`, and gives one with the same
headers and place on the map.
"""

from oneway.processing.conditioning import condition
from oneway.processing.moveout import flatten, stack

__all__ = ["condition", "flatten", "stack"]
