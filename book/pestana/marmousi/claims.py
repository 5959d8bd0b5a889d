"""The paper's claims about Marmousi, with the trials that serve as their controls and seek a cause."""

import numpy as np

from oneway.flows import Check, Compute, Flow, Table, available, chosen_scale
from oneway.flows.measures import errors, is_smaller, likeness, steep_noise
from oneway.rsf import Axis

small = chosen_scale() == "small"
# A verdict on an image depends on the model and the scale, so only one of each is held to it.
pinned = available("marmousi1_vp_4m_751x2301.npz") and not small

# The survey, as in the SConstruct. The trials migrate every eighth shot.
dz, dx = (24, 25) if small else (12, 12.5)
ns, ds, nt, dt = (40, 150, 363, 0.008) if small else (240, 25, 726, 0.004)
freq, fmax, tpad = (12, 28, 37) if small else (25, 60, 74)
prestack = f"""vel=${{SOURCES[1]}} mode=shot freq={freq} fmax={fmax} aperture=1000 tpad={tpad} xpad=40
    mute=1500 tmute={3 / freq:g} adapt=n"""
axes = Axis(nt, dt), Axis(96, 25, -2575), Axis(ns // 8, 8 * ds, 3000)
Compute("few", "shots", lambda shots: shots[::8], *axes)

Flow("few-reference", "few vel", f"pspi nref=8 {prestack}")
Flow("few-paper", "few vel", f"cpfd reference=min terms=3 theta=10 beta=0 {prestack}")
Flow("few-halved", "few vel", f"cpfd reference=min terms=3 theta=5 beta=0 {prestack}")
Flow("few-middle", "few vel", f"cpfd terms=3 theta=10 beta=0 {prestack}")
Flow("few-stencil", "few vel", f"cpfd reference=min terms=3 theta=10 {prestack}")
Flow("few-both", "few vel", f"cpfd terms=3 theta=10 {prestack}")
Flow("few-real", "few vel", f"cpfd reference=min terms=1 theta=0 beta=0 {prestack}")
Flow("few-real-third", "few vel", f"cpfd reference=min terms=3 theta=0 beta=0 {prestack}")

Compute("causes", "few-reference few-paper few-halved few-middle few-stencil few-both", errors)
Table("causes", "causes", "the paper's,half the rotation,middle velocity,compact stencil,the last two")


def likenesses(*images):
    """The correlation of each pair, but for what the paper excepts: above 1500 m, left of the middle shot."""
    x, z = np.indices(images[0].shape)
    region = (z * dz >= 1500) | (x * dx >= 6000)
    return [likeness(*pair, region) for pair in zip(images[::2], images[1::2], strict=True)]


# Fig. 10 gets no verdict, because none of these pairs is alike: no retest passes.
Compute("likeness", "third reference third split reference split", likenesses)
Table("likeness", "likeness", "third order and PSPI,third order and split-step,PSPI and split-step")
Compute("retests", "few-paper few-reference few-stencil few-reference few-both few-reference", likenesses)
Table("retests", "retests", "the paper's,compact stencil,compact stencil and middle velocity")

Check(
    "fd-fig8",
    "Rotating the branch cut removes artefacts from the first-order image.",
    "reference first real",
    lambda reference, *images: [steep_noise(reference, image, dz, dx) for image in images],
    is_smaller,
    "The noise is {:.1f}%, against {:.1f}% for the first order without rotation",
    True if pinned else None,
    control=(
        "More terms in place of the rotation, for every eighth shot",
        "few-reference few-real-third few-real",
    ),
)
Check(
    "fd-fig9",
    "The third order improves on the first.",
    "reference third first",
    errors,
    is_smaller,
    "The error is {:.1f}%, against {:.1f}%",
    True if pinned else None,
    control=("The first order against the second", "reference first second"),
)
