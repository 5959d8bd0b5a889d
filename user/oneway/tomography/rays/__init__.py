"""Reflection tomography (after Stork 1992): the velocity that aligns each reflection across its offsets.

A migration sums over a Fresnel zone, so the edges, gaps and mutes of a survey shift its phase, and would be
read as moveout. This engine compares only traces that reflect at the same place, timed by rays.
"""
