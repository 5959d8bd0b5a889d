"""The thesis's claims about the salt model, with their control."""

import numpy as np

from oneway.flows import TOO_CLOSE, Check, Flow, available, chosen_scale
from oneway.flows.measures import is_alike, likeness

small = chosen_scale() == "small"
# A verdict on an image depends on the model and the scale, so only one of each is held to it.
pinned = available("segsalt2d_vp_300x1290.mat") and not small

freq = 7 if small else 12
prestack = f"""vel=${{SOURCES[1]}} mode=shot freq={freq} fmax={2.5 * freq} aperture=2000
    tpad=94 xpad=40 mute=1500 tmute={3 / freq:g} adapt=n"""
Flow("split", "shots vel", f"pspi nref=1 {prestack}")


def subsalt_and_whole_likeness(velocity, image, other):
    """The correlation beneath the salt, and in the whole image."""
    fast = velocity > 4200
    salt = fast[:, :-2] & fast[:, 1:-1] & fast[:, 2:]  # A thin, fast layer is no salt.
    salt_above = np.pad(salt, ((0, 0), (2, 0))).cumsum(axis=1) > 0
    return likeness(image, other, region=salt_above & ~fast), likeness(image, other)


for figure, preset, verdict, claim in [
    ("fig3-43", "salcedo1", TOO_CLOSE, "Beneath the salt, one term gives nearly the image of three."),
    ("fig3-44", "salcedo2", True, "Beneath the salt, two terms give nearly the image of three."),
]:
    Check(
        figure,
        claim,
        f"vel {preset} amazonas",
        subsalt_and_whole_likeness,
        lambda subsalt, _: is_alike(subsalt),
        "They correlate {:.3f} there, and {:.3f} as a whole",
        verdict if pinned else None,
        cause="The correlation lies just under our limit of 0.98",
        control=("Split-step in place of the first", "vel split amazonas"),
    )
for figure, preset, claim in [
    ("fig3-62", "amazonas", "One term with optimised a and b gives nearly the image of three."),
    ("fig3-63", "salcedo2", "It also gives nearly the image of two terms."),
]:
    Check(
        figure,
        claim,
        f"recommended {preset}",
        likeness,
        is_alike,
        "They correlate {:.3f}",
        True if pinned else None,
        control=("Split-step in place of the first", f"split {preset}"),
    )
