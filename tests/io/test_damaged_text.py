"""Whatever a text file holds, its readers give a result or a one-line refusal."""

import random
import warnings

import numpy as np
import pytest

from oneway import Dataset, OnewayError, OnewayWarning, velocity
from oneway.core import memory
from oneway.core.maps import MapFrame
from oneway.earth import picked
from oneway.io import picks, text
from oneway.rsf import Axis

SAMPLES = [
    "CDP,Time (ms),Vint,Vrms (m/s),Note\n1,200,1500,1500,\n1,900,2400,2000,weak\n9,200,1500,1600,海底\n",
    "x;Elevation;v\n;m;m/s\n0;-10,5;1.500,0\n;-90;2000\n500;-20;1700\n",
    "# x y t v\n0 0 0.2 1500\n0 0 0.9 2000 top chalk\n90 50 0.2 1600\n10 70 0.5 1800\n",
    "x\tz\tv\n" + "".join(f"{37 * n % 101}\t{53 * n % 89}\t{1500 + n}\n" for n in range(20)),
    "HANDVEL 1\n200 1500 900 2000\nVFUNC 2 3\n200.00001500.000\nEND\n",
    "cdp=1,9 \\\ntnmo=0.2,0.9 vnmo=1500,2000\ntnmo=0.3 vnmo=1600\n",
    "CDP= 1\nTIME= 200 VEL= 1500\nOWT(ms): 400 VINT: 2000\nCDP= 9\n200 1600\n",
    "east,north,depth (ft)\n0,0,10\n100,0,20\n0,100,30\n",
    "1 2.5 3\n4 5 6D0\n",
]
PIECES = [
    *" \t\n\r,;|\"'#%!=:()[]-+.eD09\0\\/\u2028²٣",
    *("1e308", "1e999", "1e-320", "9e12", "nan", "#N/A", "0", "-1", "1,000", "\n\n", "HANDVEL", "vnmo="),
    *("time", "depth", "Vs", "elevation", "x", "y", "cdp", "iline", "xline", "(km/s)", "(ns)", "(km)", "v="),
]
FRAME = MapFrame(unit="m", numbers={"cdp": (1, 0.04, 0.16), "iline": (1, 0, 0.04), "xline": (1, 0.04, 0)})
LATERAL, VERTICAL = Axis(4, 25, unit="m"), (Axis(6, 0.2, unit="s"), Axis(6, 20, unit="m"))
GRIDS = [
    Dataset(np.zeros((4,) * rank + (6,)), [LATERAL] * rank + [axis], frame=FRAME)
    for rank in (1, 2)
    for axis in VERTICAL
]


def damaged(chance):
    content = chance.choice(SAMPLES)
    for _ in range(chance.randint(1, 5)):
        at, other = chance.randrange(len(content) + 1), chance.choice(SAMPLES)
        piece = chance.choice([chance.choice(PIECES), "", other[chance.randrange(len(other)) :][:20]])
        content = content[:at] + piece + content[at + chance.choice([0, 0, 1, 3, 12, 200]) :]
    return content.encode(chance.choice(["utf-8"] * 8 + ["utf-16", "latin-1"]), "replace")


@pytest.mark.parametrize("seeds", [range(150), pytest.param(range(150, 8000), marks=pytest.mark.long)])
def test_damaged_files(tmp_path, seeds):
    path = tmp_path / "a.txt"
    readers = [
        lambda like: text.read_array(str(path)),
        lambda like: velocity.from_picks(path, like=like).values,
        lambda like: np.column_stack(picked.surface(str(path), like.file_axes[1:], FRAME)),
    ]
    results = 0
    for seed in seeds:
        chance = random.Random(seed)
        path.write_bytes(damaged(chance))
        for reader in readers:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.simplefilter("ignore", OnewayWarning)
                try:
                    assert np.isfinite(reader(chance.choice(GRIDS))).all()
                    results += 1
                except OnewayError as fault:
                    assert "\n" not in str(fault) and len(str(fault)) < len(str(path)) + 250, seed
                except Exception as fault:
                    fault.add_note(f"seed {seed}: {path.read_bytes()!r}")
                    raise
    assert results > len(seeds) / 10


def test_a_cell_may_hold_a_whole_trace(tmp_path):
    (tmp_path / "a.csv").write_text("x;v\n1;" + "1500.0000000000 " * 9000 + "\n")
    assert text.read_array(str(tmp_path / "a.csv")).tolist() == [1] + [1500] * 9000


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"1 2\n" + b"7" * 10**6, "line 2: over 10000 characters"),
        (bytes(range(256)) * 4, "is not text"),
        (b"1 " * 1000, "columns are too many"),
        (b"0 1500\n1 1e999\n", "line 2: '1e999' is too large"),
    ],
    ids=["word", "binary", "row", "number"],
)
def test_absurd_files_are_refused(tmp_path, content, words):
    (tmp_path / "a.txt").write_bytes(content)
    with pytest.raises(OnewayError, match=words):
        picks.read(str(tmp_path / "a.txt"))


def test_a_file_too_large_for_the_memory_is_not_read(tmp_path):
    with open(tmp_path / "a.txt", "wb") as file:
        file.truncate(int(memory.limit() / 20))  # It takes no room on the disk.
    with pytest.raises(OnewayError, match="of memory"):
        text.read_text(str(tmp_path / "a.txt"))
