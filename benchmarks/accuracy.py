"""The Padé presets side by side: dip, growth, image error and cost."""

import numpy as np

from oneway.design import dispersion
from oneway.design.presets import DESIGNED, PUBLISHED, preset
from workbench import SUBSALT, Workbench, correlation, salt_score, table

NAMES = [name for name in (*DESIGNED, *PUBLISHED) if name != "fourway"]


def _deep_likeness(bench: Workbench) -> list[str]:
    """Exploding reflectors in vel.rsf, from two-way modelling, against PSPI in the lower half."""
    bench.run("< reflectivity.rsf sftwoway vel=vel.rsf adj=n freq=14 nt=450 dt=0.008 > data.rsf")
    found = []
    for command in ("sfpspi nref=56", *(f"sfcpffd preset={name}" for name in NAMES)):
        bench.run(f"< data.rsf {command} vel=vel.rsf fmax=35 > image.rsf")
        found.append(bench.read("image.rsf")[:, 125:])
    return [f"{correlation(image, found[0]):.4f}" for image in found[1:]]


def presets(bench: Workbench) -> None:
    basin = bench.basin()
    bench.run("< vel.rsf sfowmodel what=reflectivity > reflectivity.rsf")
    in_basin = _deep_likeness(bench)
    bench.run("sfowmodel what=gradient v=1600 gradient=0.3,0.25 n1=250 d1=12 n2=736 d2=12.5 > vel.rsf")
    in_gradient = _deep_likeness(bench)

    salt, reference, ratios = bench.salt_section(), bench.read("reference.rsf"), np.linspace(0.05, 0.99, 941)
    rows, first = [], 0.0
    for name, *likeness in zip(NAMES, in_basin, in_gradient, strict=True):
        seconds = bench.time(f"< data.rsf sfcpffd vel=vel.rsf fmax=35 preset={name} > image.rsf").seconds
        first, image, pade = first or seconds, bench.read("image.rsf"), preset(name)
        dips, growth = dispersion.dips(pade, ratios), dispersion.stability(pade, ratios).growth.max()
        amplitude = f"{100 * image[SUBSALT].std() / reference[SUBSALT].std():.0f}%"
        theory = f"`{name}`", pade.terms, f"{dips.min():.1f}", f"{np.median(dips):.1f}", f"{growth:.2g}"
        rows.append((*theory, salt_score(image, reference), amplitude, *likeness, f"{seconds / first:.2f}"))
    headings = f"Preset;Terms;Least dip;Median dip;Growth;{salt};Subsalt amplitude;{basin};Gradient;Time"
    table("Padé presets", headings, rows)
