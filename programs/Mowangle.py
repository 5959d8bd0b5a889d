"""Make angle-domain common-image gathers (CIGs) from subsurface offsets, flatten them, and stack them.

< shots.rsf sfcpffd vel=vel.rsf mode=shot freq=20 condition=amplitude lags=30 dg=250 | sfowangle > angles.rsf
< angles.rsf sfowangle what=flatten | sfowangle what=stack amin=20 amax=35 > far.rsf

The input is (z, x[, y], half-offset), and the output (z, x[, y], angle in degrees). The angle is half of that
between the two rays, and is positive where the receiver lies at a larger x than the source. In 3-D it is the
apparent angle along x. Large files pass through a scratch file, a few gathers at a time.
"""

from dataclasses import replace

from oneway import rsf
from oneway.cli import datasets, keys, program
from oneway.core import units
from oneway.core.grids import Axis
from oneway.errors import OnewayError, require, require_choice
from oneway.imaging.angles import AngleTransform
from oneway.io.dataset import RsfDataset
from oneway.rsf import datapath

_MOST_ANGLES = _MOST_LAGS = 10_000


def _last_axis(source: rsf.Input, word: str, maker: str) -> Axis:
    axis = source.axis(len(source.axes), need_step=True)
    is_labelled = word in axis.label.lower() or not axis.label
    require(len(source.axes) > 1 and is_labelled, f"the input's last axis must be the {word}; {maker}")
    return axis


def _asked_angles(par: rsf.Par) -> Axis:
    step = par.float("da", 1.0)  # Step of the angles in degrees
    first = par.float("oa", -50.0)  # The first angle in degrees
    count = par.int("na")  # Number of angles; the default reaches 50 degrees
    require(step > 0, f"da={step:g} must be positive")
    asked = (50 - first) / step if count is None else count
    require(asked <= _MOST_ANGLES, f"na= and da= ask for {asked:.3g} angles, but the limit is {_MOST_ANGLES}")
    return Axis(
        int(max(asked, 0) + 1e-6) + 1 if count is None else count,
        step,
        first,
        "Reflection angle",
        "degrees",
    )


def _asked_lags(par: rsf.Par, source: rsf.Input) -> Axis:
    own_count, own_step = source.int("lag_n"), source.float("lag_d")
    own_first = None if {"nh", "dh"} & {*par.values} else source.float("lag_o")
    count = par.int("nh", own_count)  # For adj=y: the number of lags; the default is the gathers' own
    step = par.float("dh", own_step)  # For adj=y: the lags' step, in the unit of depth
    if count is None or step is None:
        raise OnewayError("adj=y needs nh= and dh=, the lags' number and step")
    require(count <= _MOST_LAGS, f"nh={count} is above the limit of {_MOST_LAGS} lags")
    first = par.float("oh", own_first)  # For adj=y: the first lag; the default centres them
    return Axis(
        count,
        step,
        -(count // 2) * step if first is None else first,
        "Subsurface half-offset",
        source.axes[0].unit,
    )


def _transform(par: rsf.Par) -> None:
    adjoint = par.bool("adj", False)  # y applies the adjoint, from angles back to lags
    source = par.stdin()
    depth = source.axis(1, need_step=True)
    require(not units.is_time(depth.unit), "the input is in time, but must be gathers in depth")
    if adjoint:
        keys.ignore(par, "na da oa", "adj=n")
        angles, lags = _last_axis(source, "angle", "make them with sfowangle"), _asked_lags(par, source)
    else:
        keys.ignore(par, "nh dh oh", "adj=y")
        angles, lags = _asked_angles(par), _last_axis(source, "offset", "migrate shots with lags=")
        lags = replace(lags.scaled(units.length_factor(lags.unit, depth.unit, "the lags")), unit=depth.unit)
    transform = AngleTransform(lags, depth, angles.coordinates)
    made = lags if adjoint else angles
    header = {"lag_n": lags.n, "lag_d": lags.d, "lag_o": lags.o}
    with par.stdout([*source.axes[:-1], made], False, **header) as output:
        scratch = datapath.scratch_folder(par)
        for traces in transform.in_parts(RsfDataset(source), adjoint, scratch):
            output.write(traces)
    transform.warn_of_sampling()


@program.entry(first=("what", "na", "da", "oa"))
def main(par: rsf.Par) -> None:
    what = par.string("what", "transform")  # transform (from lags), flatten (the residual moveout) or stack
    require_choice("what", what, ("transform", "flatten", "stack"))
    if what == "transform":
        return _transform(par)
    from oneway import processing  # The transform need not wait for SciPy.

    if what == "flatten":
        return datasets.write(par, processing.flatten(datasets.stdin(par)))
    least = par.float("amin", 0.0)  # For what=stack: the smallest angle in degrees, on either side of zero
    most = par.float("amax", 90.0)  # For what=stack: the largest angle in degrees
    datasets.write(par, processing.stack(datasets.stdin(par), least, most))
