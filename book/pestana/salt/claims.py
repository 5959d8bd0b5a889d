"""The paper's claims about the salt section, with their reference image and their control."""

from oneway.flows import Check, Flow, available, chosen_scale
from oneway.flows.measures import errors, is_smaller

public = available("segsalt2d_vp_300x1290.mat", "segsalt2d_zo_1290x626.sgy")
small = chosen_scale() == "small"
# A verdict on an image depends on the model and the scale, so only one of each is held to it.
pinned = public and not small

poststack = f"vel=${{SOURCES[1]}} fmax={18 if small and not public else 35} adapt=n"
Flow("reference", "data vel", f"pspi nref=40 {poststack}")
Flow("first", "data vel", f"cpfd reference=min terms=1 theta=5 beta=0 {poststack}")

NAMES = {"real": "real Padé", "rotated": "the plain stencil", "split": "split-step", "ffd": "FFD"}
for figure, better, worse, claim in [
    ("fd-fig3", "rotated", "real", "A rotation of 5 degrees leaves fewer artefacts than real Padé."),
    ("fd-fig4", "rotated", "split", "Complex Padé leaves fewer artefacts than split-step."),
    (
        "fd-fig6",
        "compact",
        "ffd",
        "Complex Padé leaves fewer artefacts than FFD, both with the compact stencil.",
    ),
    ("stencil", "compact", "rotated", "Ours: the compact stencil images better than the plain one."),
]:
    Check(
        figure,
        claim,
        f"reference {better} {worse}",
        errors,
        is_smaller,
        f"The error is {{:.1f}}%, against {{:.1f}}% for {NAMES[worse]}",
        True if pinned else None,
        control=("The first order in place of the third", f"reference first {worse}"),
    )
