"""Two-way acoustic finite differences in 2-D and 3-D: modelling, and zero-offset reverse-time migration.

< vel.rsf sftwoway mode=shot freq=25 nt=750 dt=0.004 ns=10 ds=250 os=3000 nh=96 dh=25 oh=-2575 > shots.rsf
< refl.rsf sftwoway vel=vel.rsf adj=n freq=15 nt=626 dt=0.008 > data.rsf
< data.rsf sftwoway vel=vel.rsf fmax=35 > image.rsf

Density is constant and every edge absorbs, unless free=y. The mesh and a stable time step follow the
highest frequency. Axes, units and geometry are those of sfcpffd. Shots take the velocity from vel= or stdin.
A sharp step in velocity reflects a tenth too little: to study amplitudes, give refine=2.
In VTI, epsilon must be at least delta, and a false, slow shear wave leaves anisotropic exploding reflectors.
"""

import numpy as np

from oneway import rsf
from oneway.cli import datasets, geometry, keys, modelling, models, program, resources, sources
from oneway.core import streams
from oneway.core.parameters import declarations
from oneway.earth import kinds
from oneway.earth.fields import read_layers
from oneway.errors import OnewayError, require, require_choice
from oneway.imaging.settings import Settings
from oneway.imaging.tasks.common import level_of
from oneway.propagation.spectra import finite
from oneway.rsf import datapath, frames
from oneway.scheduling.tasks import thread_count
from oneway.survey import limits, placed
from oneway.survey.gathers import Section
from oneway.twoway.experiments import Solver

SHARED = (*declarations(Settings, "twoway", "rz"), *(key for key in resources.KEYS if key.name == "threads"))


@program.entry(
    *models.LOSSLESS_P_KEYS,
    *SHARED,
    *sources.KEYS,
    *geometry.WITHOUT_HEADERS,
    *modelling.KEYS,
    first=("vel", "mode", "freq", "nt", "dt"),
    refused=dict.fromkeys(("q", "vs", "vpvs"), "these finite differences are acoustic and lossless")
    | models.REFUSED_TILT,
)
def main(par: rsf.Par) -> None:
    mode = par.string("mode", "zo")  # zo: exploding reflectors. shot: model shots
    adj = par.bool("adj")  # y migrates and n models. The default is y for mode=zo; shots are only modelled
    fmax = par.float("fmax")  # Highest frequency in Hz; the default is the wavelet's, or half of Nyquist
    refine = par.int("refine")  # Mesh cells to a model cell; the default suits fmax=
    border = par.float("border")  # Width of the sponge; the default follows the wavelength and the offsets
    free = par.bool("free", False)  # For shots: the model's top is a free surface, with ghosts and multiples
    require_choice("mode", mode, ("zo", "shot"))
    shots = mode == "shot"
    require(not (shots and adj), "shots are only modelled here; migrate them with sfcpffd mode=shot")
    migrating = not shots and adj is not False
    keys.ignore(par, "twoway" if shots else "sou rec", "zero offset" if shots else "shots")
    require(shots or not free, "free=y is for mode=shot")
    require("topo" not in par.values, "topo= is for the one-way programs")
    legs = 2 if par.bool("twoway", Settings.twoway) and not shots else 1

    source = None if shots and par.string("vel") else datasets.stdin(par)
    model, wavelet = models.read(par, source if shots else None), sources.wavelet(par)
    require(wavelet or migrating, "modelling needs a wavelet: give freq= for a Ricker wavelet, or wav=")
    given = source if source and migrating else modelling.asked(par, model.header, shots)
    resize = not (migrating or "like" in par.values)
    acquisition = geometry.read(par, given, model, wavelet if shots else None, resize)
    assert acquisition.recorded is not None
    section, data, order = acquisition.recorded[:3]
    limits.check_time(data.time, wavelet)
    highest = fmax or (wavelet.highest if wavelet else 0.25 / data.time.d)
    medium = kinds.of_its_kind(model.medium(legs), designed=False)
    solver = Solver(medium, data.time, highest, refine, border, thread_count(par.int("threads")), bool(free))
    if source is None or shots:
        direct = par.bool("direct", True)  # Keep the direct wave in shots
        aperture = par.float("aperture")  # Distance modelled beyond a shot's spread; the default is all
        axes = data.written(3)
        traces = solver.shots(placed.PlacedSurvey(acquisition, model.grid), aperture, direct)
        traces = order.unsorted(traces, datapath.scratch_folder(par))() if order else traces
    else:
        if not isinstance(section, Section):
            raise OnewayError(
                "the data's grid is turned against the model's, or reaches beyond it; use sfcpffd"
            )
        y, x = placed.section_axes(section, model.grid)
        level = level_of(model.grid.z, par.float("rz", model.grid.z.o), "rz")
        if migrating:
            image = solver.migrate(streams.checked(source.reader(), "the data")(data.traces), x, y, level)
            axes, traces = list(model.header.axes), streams.from_layers(np.ascontiguousarray(image))
        else:
            assert wavelet is not None
            model.header.require_same_grid(source)
            reflectivity = read_layers(source.reader(), model.grid, "the reflectivity")
            axes, traces = data.written(2), iter([solver.explode(reflectivity, wavelet, x, y, level)])
    modelling.warn_of_unused(par, model.header, shots, data)
    frame = model.header.frame or data.frame if migrating else data.frame or model.header.frame
    with par.stdout(axes, False, unit="", label="", **frames.keys(frame, axes[1])) as output:
        for part in traces:
            output.write(finite(part))
