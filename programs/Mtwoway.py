"""Two-way acoustic finite differences in 2-D and 3-D: modelling, and zero-offset reverse-time migration.

< vel.rsf sftwoway mode=shot freq=25 nt=750 dt=0.004 ns=10 ds=250 os=3000 nh=96 dh=25 oh=-2575 > shots.rsf
< refl.rsf sftwoway vel=vel.rsf adj=n freq=15 nt=626 dt=0.008 > data.rsf
< data.rsf sftwoway vel=vel.rsf fmax=35 > image.rsf

Density is constant and every edge absorbs. The mesh and a stable time step are chosen from the highest
frequency. Axes, units and geometry are those of sfcpffd. Shots take the velocity from vel= or the input.
A sharp step in velocity reflects a tenth too little: to study amplitudes, give refine=2.
In VTI, epsilon must be at least delta, and a false, slow shear wave leaves anisotropic exploding reflectors.
"""

import numpy as np

from oneway import earth, rsf, streams, survey
from oneway.acquisition import Section
from oneway.cli import data_axes, geometry, keys, models, placement, program, resources, sources
from oneway.errors import OnewayError, require, require_choice
from oneway.imaging.layouts import level_of
from oneway.imaging.settings import Settings
from oneway.imaging.spectra import finite
from oneway.parameters import declarations
from oneway.rsf import frames
from oneway.scheduling.jobs import thread_count
from oneway.twoway.experiments import Solver

SHARED = (*declarations(Settings, "twoway", "rz"), *(key for key in resources.KEYS if key.name == "threads"))


@program.entry(
    *models.KEYS,
    *SHARED,
    *sources.KEYS,
    *geometry.KEYS,
    *data_axes.KEYS,
    first=("vel", "mode", "freq", "nt", "dt"),
)
def main(par: rsf.Par) -> None:
    mode = par.string("mode", "zo")  # zo: exploding reflectors. shot: model shots
    adj = par.bool("adj")  # y migrates and n models. The default is y for mode=zo; shots are only modelled
    fmax = par.float("fmax")  # Highest frequency in Hz; the default is the wavelet's, or half of Nyquist
    refine = par.int("refine")  # Mesh cells to a model cell; the default suits fmax=
    border = par.float("border")  # Width of the sponge: 10 wavelengths at fmax= in 2-D, and 7 in 3-D
    require_choice("mode", mode, ("zo", "shot"))
    shots = mode == "shot"
    require(not (shots and adj), "shots are only modelled here; migrate them with sfcpffd mode=shot")
    migrating = not shots and adj is not False
    keys.ignore(par, "twoway" if shots else "sou rec", "zero offset" if shots else "shots")
    legs = 2 if par.bool("twoway", Settings.twoway) and not shots else 1

    source = None if shots and par.string("vel") else par.stdin()
    model = models.ModelFile(source) if source and shots else models.ModelFile.of(par)
    wavelet = sources.wavelet(par)
    if source and migrating:
        data = data_axes.DataAxes.of(source, need_steps=True)
    else:
        data = data_axes.asked(par, model, shots, need_steps=not geometry.has_files(par))
    highest = fmax or (wavelet.highest if wavelet else 0.25 / data.time.d)
    medium = model.read(models.anisotropy(par))._medium(legs).anisotropic(designed=False)
    solver = Solver(medium, data.time, highest, refine, border, thread_count(par.int("threads")))
    if source is None or shots:
        direct = par.bool("direct", True)  # Keep the direct wave in shots
        aperture = par.float("aperture")  # Distance modelled beyond a shot's spread; the default is all
        if wavelet is None:
            raise OnewayError("shots need their wavelet: give freq= for a Ricker wavelet, or wav=")
        acquisition, data, sorter, _ = geometry.shots(par, model, data, wavelet, fixed="like" in par.values)
        axes, traces = data.written(3), solver.shots(survey.Survey(acquisition, model.grid), aperture, direct)
        traces = sorter.unsorted(traces) if sorter else traces
    else:
        section = placement.section_or_points(model, data.frame, *geometry.section_axes(par, model, data))
        if not isinstance(section, Section):
            raise OnewayError(
                "the data's grid is turned against the model's, or reaches beyond it; use sfcpffd"
            )
        y, x = survey.section_axes(section, model.grid)
        level = level_of(model.grid.z, par.float("rz", model.grid.z.o), "rz")
        if migrating:
            image = solver.migrate(streams.checked(source.traces, "the data")(data.traces), x, y, level)
            axes, traces = model.axes, streams.from_layers(np.ascontiguousarray(image))
        elif wavelet is None:
            raise OnewayError("modelling needs a wavelet: give freq= for a Ricker wavelet, or wav=")
        else:
            model.require_same_grid(source)
            reflectivity = earth.read_layers(source.traces, model.grid, "the reflectivity")
            axes, traces = data.written(2), iter([solver.explode(reflectivity, wavelet, x, y, level)])
    data_axes.warn_of_unused(par, model, shots, data)
    frame = model.frame or data.frame if migrating else data.frame or model.frame
    with par.stdout(axes, False, unit="", label="", **frames.keys(frame)) as output:
        for part in traces:
            output.write(finite(part))
