"""Migration velocity analysis of prestack data: tomography on a line, and WEMVA in 3-D, VTI or TTI.

< shots.rsf sfowmva tfile=traces.rsf freq=20 source=point report=mva.png > vel.rsf
< shots.rsf sfowmva vel=start.rsf freq=20 fixed=water.rsf > vel.rsf

The shots are given as for mode=shot of sfcpffd. The result is the start times a smooth factor, on the same
grid. Without vel=, a 2-D line makes its own grid and start. The result is checked by migration, and the start
is returned if it is no better.
"""

import logging

from oneway import rsf
from oneway.cli import datasets, geometry, keys, models, program, resources, sources
from oneway.core.parameters import declarations
from oneway.errors import OnewayError, require
from oneway.imaging.settings import Settings
from oneway.scheduling import checkpoint
from oneway.tomography.options import DECIDED, AnalysisKeys

OWN = (*declarations(AnalysisKeys), *(one for one in declarations(Settings) if one.name not in DECIDED))
SHARED = (*models.P_KEYS, *sources.KEYS, *geometry.KEYS, *resources.KEYS)
REFUSED = dict.fromkeys(("vs", "vpvs"), "the velocity is found from P waves, not from converted ones")


def show(number: int, moveout: float) -> None:
    logging.getLogger("oneway").warning(f"iteration {number}: moveout of {moveout:.4f} wavelengths")


@program.entry(*OWN, *SHARED, first=("vel", "freq", "tfile"), refused=REFUSED, unlisted=("topo",))
def main(par: rsf.Par) -> None:
    from oneway.tomography.analysis import analyse_velocity  # The help page need not wait for SciPy.
    from oneway.tomography.inputs import on_the_map
    from oneway.tomography.start import starting_model

    mode = par.string("mode", "shot")  # Only shot, so that a migration's parameters can be reused
    method = par.string("method", "cpffd")  # cpffd, ffdpi, cpfd, pspi or kirchhoff
    par.string("fixed")  # A file like vel=, non-zero where the velocity must not change: water, salt
    par.string("report")  # Also draw the course and the result, in this .png or .pdf file
    require(mode == "shot", f"mode={mode} cannot tell the velocity; it needs mode=shot")
    keywords, wavelet = keys.values(par, OWN) | resources.read(par), sources.wavelet(par)
    if wavelet is None:
        raise OnewayError("shots need their wavelet: give freq= for a Ricker wavelet, or wav=")
    keywords.pop("rz", None)  # It belongs to the acquisition.
    is_quiet = keywords["progress"] or keywords.get("verb") is False

    with checkpoint.held(par.output_path("checkpoint")):
        report, shots = par.output_path("report"), datasets.stdin(par, with_headers=True)
        made = None
        if "vel" not in par.values:
            require("fixed" not in par.values, "fixed= needs vel=, a start on the same grid")
            datasets.make_rereadable(par, shots)
            made = starting_model(shots, wavelet=wavelet, **geometry.keywords(par, True)).dataset()
        start = models.read(
            par, made, length_unit=shots.axis(2).unit, memsize=keywords["memsize"], names=models.P_FIELDS
        )
        acquisition = geometry.read(par, shots, start, wavelet, resize=False)
        files = {"fixed": datasets.named(par, "fixed"), "report": report}
        with datasets.stdout(par, on_the_map(start, acquisition).dataset(), head="") as write:
            keywords |= files | {"callback": None if is_quiet else show}
            write(analyse_velocity(shots, start, acquisition, method, **keywords).dataset())
