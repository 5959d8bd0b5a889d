"""Two-way acoustic finite differences in 2-D and 3-D: modelling, and zero-offset reverse-time migration.

< vel.rsf sftwoway mode=shot freq=25 nt=750 dt=0.004 ns=10 ds=250 os=3000 nh=96 dh=25 oh=-2575 > shots.rsf
< refl.rsf sftwoway vel=vel.rsf adj=n freq=15 nt=626 dt=0.008 > data.rsf
< data.rsf sftwoway vel=vel.rsf fmax=35 > image.rsf

Density is constant and every edge absorbs. The mesh and a stable time step are chosen from the highest
frequency. Axes, units and geometry are those of sfcpffd. Shots take the velocity from vel= or the input.
"""

import numpy as np

from oneway import rsf, streams
from oneway.cli import geometry, models, program
from oneway.errors import OnewayError, require, require_choice
from oneway.imaging.plan import finite, level_of, read_layers, write_layers
from oneway.imaging.zero_offset import placed
from oneway.scheduling.jobs import thread_count
from oneway.twoway.experiments import Solver


@program.entry
def main(par: rsf.Par) -> None:
    mode = par.string("mode", "zo")  # zo: exploding reflectors. shot: model shots
    adj = par.bool("adj")  # y migrates and n models. The default is y for mode=zo; shots are only modelled
    twoway = par.bool("twoway", True)  # Zero-offset times are two-way, so the velocity is halved
    fmax = par.float("fmax")  # Highest frequency in Hz; the default is the wavelet's, or half of Nyquist
    direct = par.bool("direct", True)  # Keep the direct wave in shots
    aperture = par.float("aperture")  # Distance modelled beyond a shot's spread; the default is all
    refine = par.int("refine")  # Mesh cells to a model cell; the default suits fmax=
    border = par.float("border")  # Width of the sponge: 10 wavelengths at fmax= in 2-D, and 7 in 3-D
    threads = thread_count(par.int("threads"))  # The default is OMP_NUM_THREADS, or all cores
    require_choice("mode", mode, ("zo", "shot"))
    shots = mode == "shot"
    require(not (shots and adj), "shots are only modelled here; migrate them with sfcpffd mode=shot")
    migrating = not shots and adj is not False

    source = None if shots and par.string("vel") else par.stdin()
    model = models.Model(source) if source and shots else models.Model.of(par)
    wavelet = geometry.wavelet(par)
    layout = (
        geometry.Layout.of(source, True) if source and migrating else geometry.asked_layout(par, model, shots)
    )
    highest = fmax or (wavelet.highest if wavelet else 0.25 / layout.time.d)
    solver = Solver(
        model.medium(2 if twoway and not shots else 1), layout.time, highest, refine, border, threads
    )
    if source is None or shots:
        survey, layout = geometry.survey(par, model, layout, fixed=bool(par.string("like")))
        axes, traces = layout.written(3), solver.shots(survey, aperture, direct)
    else:
        x, y = map(placed, geometry.section(model, layout), model.grid[1:], "xy")
        rz = geometry.receiver_depth(par)
        level = 0.0 if rz is None else level_of(model.grid.z, rz, "rz")
        if migrating:
            data = streams.checked(source.traces, "the data")(layout.traces)
            axes, traces = model.axes, write_layers(np.ascontiguousarray(solver.migrate(data, x, y, level)))
        elif wavelet is None:
            raise OnewayError("modelling needs a wavelet: give freq= for a Ricker wavelet, or wav=")
        else:
            model.require_same_grid(source)
            reflectivity = read_layers(source.traces, model.grid.shape)
            axes, traces = layout.written(2), iter([solver.explode(reflectivity, wavelet, x, y, level)])
    with par.stdout(axes, unit="", label="") as output:
        for part in traces:
            output.write(finite(part))
