"""The thesis's claims about Marmousi, with their reference image, controls and retests."""

import numpy as np

from oneway.flows import TOO_CLOSE, Check, Compute, Flow, available, chosen_scale, exceeds
from oneway.flows.measures import errors, is_alike, is_smaller, likeness, steep_energy, steep_noise
from oneway.rsf import Axis

small = chosen_scale() == "small"
# A verdict on an image depends on the model and the scale, so only one of each is held to it.
pinned = available("marmousi1_vp_4m_751x2301.npz") and not small

# The survey, as in the SConstruct. The retests migrate every eighth shot.
dz, dx = (24, 25) if small else (12, 12.5)
ns, ds, nt, dt = (40, 150, 363, 0.008) if small else (240, 25, 726, 0.004)
freq, fmax, tpad = (12, 28, 37) if small else (25, 60, 74)
prestack = f"""vel=${{SOURCES[1]}} mode=shot freq={freq} fmax={fmax} aperture=1000 tpad={tpad} xpad=40
    mute=1500 tmute={3 / freq:g} adapt=n"""
axes = Axis(nt, dt), Axis(96, 25, -2575), Axis(ns // 8, 8 * ds, 3000)
Compute("few", "shots", lambda shots: shots[::8], *axes)

Flow("reference", "shots vel", f"pspi nref=8 {prestack}")
Flow("split", "shots vel", f"pspi nref=1 {prestack}")
Flow("near-one", "few vel", f"cpffd preset=salcedo1 hmax=600 {prestack}")
Flow("near-amazonas", "few vel", f"cpffd preset=amazonas hmax=600 {prestack}")
Flow("near-recommended", "few vel", f"cpffd preset=recommended hmax=600 {prestack}")


def noise(reference, *images):
    return [steep_noise(reference, image, dz, dx) for image in images]


def deep_and_whole_likeness(image, other):
    """The correlation in the lower half of the model, and in all of it."""
    _, z = np.indices(image.shape)
    return likeness(image, other, region=z * dz >= 1500), likeness(image, other)


def errors_at_the_faults(reference, *images):
    """The errors in the upper half of the model, from 4000 to 7500 m."""
    x, z = np.indices(reference.shape)
    return errors(reference, *images, region=(z * dz < 1500) & (x * dx >= 4000) & (x * dx <= 7500))


Check(
    "fig3-36",
    "A rotation of 10 degrees leaves fewer artefacts than one of 5.",
    "reference one alpha5",
    noise,
    is_smaller,
    "The noise is {:.1f}%, against {:.1f}% at 5 degrees",
    TOO_CLOSE if pinned else None,
    control=("No rotation", "reference real alpha5"),
)
Check(
    "fig3-61",
    "The rotated operator leaves fewer artefacts than real FFD.",
    "reference one real",
    noise,
    is_smaller,
    "The noise is {:.1f}%, against {:.1f}%",
    True if pinned else None,
    control=("Real FFD against a rotation of 5 degrees", "reference real alpha5"),
)
Check(
    "fig3-38",
    "At 15 degrees the faults begin to fade.",
    "alpha15 one",
    lambda more, less: 100 * steep_energy(more, dz, dx) / steep_energy(less, dz, dx),
    lambda share: exceeds(100, share, 5),
    "Dips above 40 degrees keep {:.0f}% of the energy that they have at 10 degrees",
    True if pinned else None,
    control=("A rotation of 5 degrees", "alpha5 one"),
)
Check(
    "fig3-57",
    "Optimised a and b image better than the classic ones.",
    "reference recommended one",
    errors,
    is_smaller,
    "The error is {:.1f}%, against {:.1f}% for the classic ones",
    TOO_CLOSE if pinned else None,
    control=("Split-step", "reference split one"),
)

NAMES = {
    "one": "one term",
    "two": "two terms",
    "amazonas": "three terms",
    "recommended": "one term with optimised a and b",
}
for figure, cheaper, dearer, deep_verdict in [
    ("fig3-39", "one", "amazonas", False),
    ("fig3-40", "two", "amazonas", True),
    ("fig3-59", "recommended", "two", True),
    ("fig3-60", "recommended", "amazonas", TOO_CLOSE),
]:
    Check(
        figure,
        f"The faults are imaged no worse by {NAMES[cheaper]} than by {NAMES[dearer]}.",
        f"reference {cheaper} {dearer}",
        errors_at_the_faults,
        lambda error, other: is_smaller(error, other) in (True, TOO_CLOSE),
        f"The error there is {{:.1f}}%, against {{:.1f}}% for {NAMES[dearer]}",
        True if pinned else None,
        control=("Split-step in place of the first", f"reference split {dearer}"),
    )
    near_offsets = "Offsets up to 600 m, for every eighth shot", f"near-{cheaper} near-{dearer}"
    Check(
        figure,
        f"In their deeper parts, the images of {NAMES[cheaper]} and of {NAMES[dearer]} are alike.",
        f"{cheaper} {dearer}",
        deep_and_whole_likeness,
        lambda deep, _: is_alike(deep),
        "They correlate {:.3f} there, and {:.3f} as a whole",
        deep_verdict if pinned else None,
        control=("Split-step in place of the first", f"split {dearer}"),
        cause="They differ in the reflections of long offsets, "
        "whose waves are steeper than the operators' maximum dip",
        retest=None if deep_verdict is True else near_offsets,
    )
