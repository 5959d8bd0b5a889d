"""Two-way modelling, as users call it."""

import numpy as np

from oneway.core import streams
from oneway.core.parameters import number, shown, whole_number
from oneway.core.signatures import checks_arguments
from oneway.earth import kinds, shear
from oneway.earth.model import Model
from oneway.errors import require
from oneway.imaging import results
from oneway.imaging.tasks.common import trace_axes
from oneway.io.dataset import Dataset
from oneway.propagation.spectra import finite
from oneway.scheduling.tasks import thread_count
from oneway.survey import limits, placed
from oneway.survey.acquisition import Acquisition
from oneway.twoway.experiments import Solver


@checks_arguments()
def two_way_shots(
    model: Model,
    acquisition: Acquisition,
    *,
    direct: bool = True,
    free: bool = False,
    fmax: float | None = None,
    refine: int | None = None,
    border: float | None = None,
    aperture: float | None = None,
    threads: int | None = None,
) -> Dataset:
    """Model shots by acoustic finite differences, as `sftwoway mode=shot` does.

    The echoes come from the model's contrasts of velocity. Density is constant.

    Args:
        acquisition: Each gather has one source.
        direct: Keep the direct wave.
        free: The model's top is a free surface, with ghosts and multiples. Otherwise every edge absorbs.
        fmax: The highest frequency in Hz; the default is the wavelet's.
        refine: Mesh cells to a model cell; the default suits `fmax`.
        border: The width of the absorbing edges; the default follows the wavelength and the offsets.
        aperture: The distance that is modelled beyond a shot's spread; the default is the whole model.

    Returns:
        The shots in memory, with their stations as trace headers.

    Example:
        >>> model = oneway.Model(np.where(np.arange(30) < 20, velocity, 2500), dz=10, dx=10)
        >>> shot = oneway.Shots([300], [300, 400], oneway.Ricker(15, delay=0))
        >>> acquisition = oneway.Acquisition.from_shots(shot, nt=100, dt=0.004)
        >>> echoes = oneway.two_way_shots(model, acquisition, direct=False)
        >>> echoes.shape, echoes.headers["offset"].tolist()
        ((1, 2, 100), [0, 100])
    """
    require(isinstance(model, Model), f"model={shown(model)} must be a oneway.Model")
    wavelet = acquisition.wavelet if isinstance(acquisition, Acquisition) else None
    require(wavelet, f"acquisition={shown(acquisition)} must be a oneway.Acquisition of shots")
    assert wavelet is not None
    others = ", ".join(sorted({"q", *shear.FIELDS} & model.layers.keys()))
    require(not others, f"the model has {others}, but these finite differences are acoustic and lossless")
    for name, given in {"fmax": fmax, "border": border, "aperture": aperture}.items():
        number(name, given or 0)
    gathers = placed.PlacedSurvey(acquisition, model.grid)
    require(
        all(len(one.sources) == 1 and np.array_equal(one.strengths(np.ones(1)), [[1]]) for one in gathers),
        "two-way shots have one source each, without weights= or delays=",
    )
    limits.check_time(acquisition.time, wavelet)
    medium = model.medium(legs=1)
    kinds.require_one_of((), medium, "two-way modelling")
    solver = Solver(
        kinds.of_its_kind(medium, designed=False),
        acquisition.time,
        wavelet.highest if fmax is None else fmax,
        None if refine is None else whole_number("refine", refine),
        border,
        thread_count(threads),
        free,
    )
    traces = solver.shots(gathers, aperture, direct)
    if acquisition.recorded and acquisition.recorded.order:
        traces = acquisition.recorded.order.unsorted(traces, None)()
    empty = results.empty_data(model.header, acquisition, trace_axes(gathers.sizes))
    return empty.with_samples(streams.collected(map(finite, traces), empty.shape))
