"""The wavelet of marine shots, and their surface multiples.

These are the products of `sfowwavelet` and `sfowsrme`.
"""

from oneway.marine.removal import remove_multiples
from oneway.marine.signature import find_wavelet

__all__ = ["find_wavelet", "remove_multiples"]
