"""Image gathers in SEG-Y, as another program opens them."""

import numpy as np
import pytest
import segyio

from oneway import Dataset, OnewayWarning
from oneway.core.maps import MapFrame
from oneway.rsf import Axis

pytestmark = pytest.mark.filterwarnings("error")

Z, X, Y = Axis(6, 10, 0, "Depth", "m"), Axis(5, 25, 100, "x", "m"), Axis(3, 50, 0, "y", "m")
ANGLES, LAGS = Axis(4, 2, -2, "Reflection angle", "degrees"), Axis(3, 25, -25, "Subsurface half-offset", "m")


def exported(path, *axes, frame=None):
    """The samples, and segyio's cube of (slow line, fast line, offset, depth) with its numbers."""
    shape = [axis.n for axis in axes]
    values = np.arange(np.prod(shape), dtype="f4").reshape(shape)
    Dataset(values, axes, frame=frame).write(path)
    with segyio.open(path) as file:
        return (
            values,
            segyio.tools.cube(file),
            [one.tolist() for one in (file.ilines, file.xlines, file.offsets)],
        )


@pytest.mark.parametrize("gather", [ANGLES, LAGS])
@pytest.mark.parametrize("lateral", [(X,), (Y, X)])
def test_gathers_open_with_strict_geometry(tmp_path, gather, lateral):
    values, cube, (ilines, xlines, offsets) = exported(tmp_path / "a.sgy", gather, *lateral, Z)
    assert np.array_equal(cube, np.moveaxis(values, 0, -2).reshape(-1, X.n, gather.n, Z.n))
    assert (ilines, xlines) == ([1, 2, 3] if Y in lateral else [1], [1, 2, 3, 4, 5])
    assert offsets == gather.coordinates.tolist()
    with segyio.open(tmp_path / "a.sgy") as file:
        assert file.attributes(181)[: gather.n + 1].tolist() == [100_000] * gather.n + [125_000]


def test_gathers_whose_angle_is_axis_2_already(tmp_path):
    values, cube, numbers = exported(tmp_path / "a.sgy", X, ANGLES, Z)
    assert np.array_equal(cube[0], values) and numbers[2] == [-2, 0, 2, 4]


def test_gathers_keep_the_line_numbers_that_form_a_lattice(tmp_path):
    crossline = MapFrame(unit="m", numbers={"iline": (6, 0.04, 0), "xline": (70, 0, 0.02)})
    assert exported(tmp_path / "a.sgy", ANGLES, X, Z, frame=crossline)[2][:2] == [[10, 11, 12, 13, 14], [70]]
    diagonal = MapFrame(unit="m", numbers={"iline": (6, 0.04, 0), "xline": (70, 0.04, 0)})
    with pytest.warns(OnewayWarning, match="counted from 1"):
        assert exported(tmp_path / "a.sgy", ANGLES, X, Z, frame=diagonal)[2][:2] == [[1], [1, 2, 3, 4, 5]]


@pytest.mark.parametrize(
    ("step", "offsets", "words"),
    [
        (0.5, [0, 5, 10, 15], "steps of 0.1 deg"),
        (0.25, [0, 25, 50, 75], "0.01"),
        (2.4, [0, 2, 5, 7], "rounded"),
    ],
)
def test_the_offset_word_tells_fine_angles_apart(tmp_path, step, offsets, words):
    with pytest.warns(OnewayWarning, match=words):
        assert exported(tmp_path / "a.sgy", Axis(4, step, 0, "Angle", "degrees"), X, Z)[2][2] == offsets


def test_gathers_from_a_pipe(sh):
    values, cube, _ = exported(sh.folder / "a.sgy", LAGS, X, Z)
    sh.write("a.rsf", values, *((axis.d, axis.o, axis.label, axis.unit) for axis in (Z, X, LAGS)))
    sh("sfowconvert from=a.rsf | sfowconvert to=b.sgy")
    assert np.array_equal(segyio.tools.cube(str(sh.folder / "b.sgy")), cube)
