"""Condition field traces for migration: gain, AGC, deconvolution and a band-pass, trace by trace.

sfowconvert from=line.sgy tfile=traces.rsf | sfowprep tpow=2 agc=0.5 decon=0.16 band=10,16,42,55 > shots.rsf
< shots.rsf sfowprep kill=10 balance=y > balanced.rsf

The steps are taken in the order tpow=, kill=, agc=, decon=, band=, agc= again, and balance=. The traces keep
their order, so their tfile= still holds. Madagascar's own programs have statics, dip filters and the rest.
"""

from oneway import rsf
from oneway.cli import datasets, keys, program
from oneway.core.parameters import declarations
from oneway.processing.conditioning import Conditioning, condition

KEYS = declarations(Conditioning)


@program.entry(*KEYS, first=("tpow", "agc", "decon", "band"))
def main(par: rsf.Par) -> None:
    datasets.write(par, condition(datasets.stdin(par), **keys.values(par, KEYS)))
