"""Surface-related multiple elimination (SRME): marine shots without their direct wave and their multiples.

< shots.rsf sfowsrme tfile=traces.rsf source=point wav=wavelet.rsf report=srme.png > primaries.rsf
< nodes.rsf sfowsrme tfile=traces.rsf vel=vel.rsf multiples=removed.rsf > primaries.rsf

The shots must be raw: no gain, and no deconvolution. They keep their ghosts and their order, so their tfile=
still holds. A 2-D streamer line predicts its own multiples. 3-D surveys, and receivers on the sea floor, need
vel=: their multiples are modelled from an image, which removes less of them.
"""

import contextlib

from oneway import rsf
from oneway.cli import datasets, keys, marine, models, program, sources
from oneway.core.parameters import declarations
from oneway.errors import require
from oneway.io import exporting
from oneway.marine.options import RemovalKeys
from oneway.marine.removal import separated

OWN = declarations(RemovalKeys)


@program.entry(*OWN, *marine.KEYS, *sources.KEYS, first=(*marine.FIRST, "wav"), unlisted=marine.UNLISTED)
def main(par: rsf.Par) -> None:
    par.string("report")  # Also draw a shot and the nearest traces, before and after, as .png or .pdf
    par.string("multiples")  # Also write what was removed to this file: the multiples and the direct wave
    velocity = par.string("vel")  # Velocity in depth: for an image, or the sea floor beyond the ends
    report, path = par.output_path("report"), par.output_path("multiples")
    is_rsf = not (path or "").lower().endswith((".sgy", ".segy", ".su", ".npy"))
    require(is_rsf, f"multiples={path} is written as RSF; give it such a name, and use sfowconvert to=")
    shots = datasets.stdin(par, with_headers=True)
    keywords, wavelet = marine.keywords(par) | keys.values(par, OWN), sources.wavelet(par)
    model = models.read(par, length_unit=shots.axis(2).unit, names=()) if velocity else None
    datasets.make_rereadable(par, shots)
    with contextlib.ExitStack() as outputs:
        write = outputs.enter_context(datasets.stdout(par, shots))
        arguments = exporting.rsf_arguments(shots) | par.further_output()
        further = outputs.enter_context(rsf.Output(**arguments, path=path)) if path else None
        primaries, removed = separated(shots, wavelet, model, report, keywords)
        if further:
            for part in removed.samples.parts():
                further.write(part)
        write(primaries)
