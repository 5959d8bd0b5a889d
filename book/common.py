"""What several experiments share: the scale, the two benchmark surveys, and slices of cubes."""

from typing import NamedTuple

import numpy as np

from oneway import flows
from oneway.flows import Compute, Fact, Fetch, Flow, available, chosen_scale
from oneway.rsf import Axis

MARMOUSI = "marmousi1_vp_4m_751x2301.npz"
SALT_MODEL, SALT_DATA = "segsalt2d_vp_300x1290.mat", "segsalt2d_zo_1290x626.sgy"
METRES = "label1=Depth unit1=m label2=x unit2=m label=Velocity unit=m/s"


# The papers' methods are judged on the papers' own grids, at real frequencies.
PLAIN = "adapt=n"


def Result(figure, sources, command):
    """About as wide as the page, so that its labels keep their size in print."""
    flows.Result(figure, sources, command if " width=" in command else f"{command} width=7")


def Claim(figure, claim, sources, measure, holds, report, expected=True, *, control, cause="", retest=None):
    """Every check of this book has a control, and every verdict of "differs" a cause."""
    assert cause or expected is not False, f"'{claim}' differs, and needs a cause"
    if expected is None:
        cause, retest = (
            "It was not sought, because this build's model or scale only stands in for the source's",
            None,
        )
    flows.Claim(
        figure, claim, sources, measure, holds, report, expected, control=control, cause=cause, retest=retest
    )


class Survey(NamedTuple):
    """Data in `data`.rsf over vel.rsf. `name` goes into every title."""

    name: str
    data: str
    keys: str
    axes: tuple[Axis, Axis]

    def pinned(self, verdict):
        """Verdicts on images depend on the model and the scale. Only one of each is held to its verdicts."""
        return None if self.name.startswith("Built-in") or chosen_scale() == "small" else verdict

    def migrate(self, target, command, shared=False):
        Flow(target, [self.data, "vel"], f"{command} vel=${{SOURCES[1]}} {self.keys}", shared=shared)

    def show(self, figure, sources, title, more=""):
        Result(figure, sources, f'owplot title="{self.name}: {title}" {more}')

    def compare(self, figure, first, second, more=""):
        """Two images, each as (file, name), and their difference, all on one clip."""
        (one, one_name), (other, other_name) = first, second
        Compute(f"{figure}-difference", [one, other], np.subtract, *self.axes)
        legend = f'legend="(a) {one_name},(b) {other_name},(a) minus (b)" across=1'
        Result(figure, [one, other, f"{figure}-difference"], f'owplot title="{self.name}" {legend} {more}')


def scale(small, paper, full=None):
    return {"small": small, "paper": paper, "full": paper if full is None else full}[chosen_scale()]


def _grid(nz, dz, nx, dx):
    """As axes, and as the keys of sfowmodel."""
    Fact("grid", f"{dx:g} by {dz:g} m")
    return (Axis(nz, dz, 0, "Depth", "m"), Axis(nx, dx, 0, "x", "m")), f"n1={nz} d1={dz} n2={nx} d2={dx}"


def _survey(name, data, keys, axes, **facts):
    for fact, value in {"model": name, **facts}.items():
        Fact(fact, value)
    return Survey(name, data, f"{keys} {PLAIN}", axes)


def marmousi_model(*sampling):
    """fine.rsf, and vel.rsf with (nz, dz, nx, dx). Returns the model's name and the axes."""
    if available(MARMOUSI):
        name = "Marmousi"
        Fetch(MARMOUSI)
        convert = f"owconvert from=$SOURCE transpose=y d1=4 d2=4 {METRES}"
        Flow(
            "fine",
            MARMOUSI,
            f"{convert} | owmodel what=regrid n1=375 d1=8 n2=1150 d2=8",
            stdin=0,
            shared=True,
        )
    else:
        name = "Built-in faulted model"
        Flow("fine", None, "owmodel what=faults n1=375 d1=8 n2=1150 d2=8", shared=True)
    axes, grid = _grid(*sampling)
    Flow("vel", "fine", f"owmodel what=regrid {grid}", shared=True)
    return name, axes


def marmousi():
    """Two-way shots in Marmousi's geometry; at the small scale, every sixth at half the frequency."""
    name, axes = marmousi_model(*scale((125, 24, 368, 25), (250, 12, 736, 12.5)))
    freq = scale(12, 25)
    geometry = scale("ns=40 ds=150 nt=363 dt=0.008", "ns=240 ds=25 nt=726 dt=0.004")
    shots = f"twoway mode=shot direct=n aperture=1000 freq={freq} {geometry} os=3000 nh=96 dh=25 oh=-2575"
    Flow("shots", scale("vel", "fine"), shots, shared=True)
    keys = f"mode=shot freq={freq} fmax={scale(28, 60)} aperture=1000 tpad={scale(37, 74)} xpad=40"
    keys += f" mute=1500 tmute={3 / freq:g}"
    return _survey(name, "shots", keys, axes, shots=scale(40, 240), freq=freq, fmax=scale(28, 60))


def every_few_shots(survey, stride):
    """Of Marmousi, for trials that need no fine image."""
    count, time = scale(40, 240), Axis(*scale((363, 0.008), (726, 0.004)))
    kept = Axis(len(range(0, count, stride)), stride * 6000 / count, 3000)
    Compute("few", "shots", lambda shots: shots[::stride], time, Axis(96, 25, -2575), kept)
    return survey._replace(data="few")


def _salt_model(grid):
    if not available(SALT_MODEL, SALT_DATA):
        Flow("vel", None, f"owmodel what=salt {grid}", shared=True)
        return "Built-in salt model"
    Fetch(SALT_MODEL)
    convert = f"owconvert from=$SOURCE transpose=y scale=0.3048 d1=12.192 d2=12.192 {METRES}"
    Flow("vel", SALT_MODEL, f"{convert} | owmodel what=regrid {grid}", stdin=0, shared=True)
    return "SEG/EAGE salt"


def salt_section():
    """Exploding-reflector data."""
    real = available(SALT_MODEL, SALT_DATA)
    fine = real or scale(False, True)
    axes, grid = _grid(*((300, 12.192, 1290, 12.192) if fine else (150, 24.384, 645, 24.384)))
    name = _salt_model(grid)
    if real:
        Fetch(SALT_DATA)
        Flow("data", SALT_DATA, "owconvert from=$SOURCE d2=12.192 label2=x unit2=m", stdin=0)
    else:
        model = f"twoway vel=$SOURCE adj=n freq={scale(7, 14)} nt=626 dt=0.008"
        Flow("data", "vel", f"owmodel what=reflectivity | {model}", shared=True)
    return _survey(name, "data", f"fmax={35 if fine else 18}", axes, fmax=35 if fine else 18)


def salt_shots():
    axes, grid = _grid(*scale((100, 36.576, 430, 36.576), (150, 24.384, 645, 24.384)))
    name = _salt_model(grid)
    freq = scale(7, 12)
    geometry = scale("ns=38 ds=292.608 nh=117 dh=36.576", "ns=234 ds=48.768 nh=176 dh=24.384")
    Flow(
        "shots",
        "vel",
        f"twoway mode=shot direct=n aperture=1500 freq={freq} nt=626 dt=0.008 {geometry} os=4300 oh=-4267.2",
    )
    keys = (
        f"mode=shot freq={freq} fmax={2.5 * freq} aperture=2000 tpad=94 xpad=40 mute=1500 tmute={3 / freq:g}"
    )
    return _survey(name, "shots", keys, axes, shots=scale(38, 234), freq=freq, fmax=2.5 * freq)


def ricker(times, freq):
    square = (np.pi * freq * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def slices(figure, cube, cuts, title, more=""):
    """`cuts` are (axis, position), where z is axis 1 even if that is time."""
    places = {
        number: [f"{at:g}" for name, at in cuts if name == axis] for number, axis in enumerate("zxy", 1)
    }
    keys = " ".join(f"cut{number}={','.join(listed)}" for number, listed in places.items() if listed)
    Result(figure, cube, f'owplot kind=slices {keys} title="{title}" {more}')
