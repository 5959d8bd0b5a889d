"""Two-way acoustic finite differences: the reference that shares no physics code with the one-way methods.

It solves Laplacian(p) - p'' / v² = -sources, with constant density and absorbing edges on every side.
"""
