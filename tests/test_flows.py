"""Flows on plain SCons, public data, the gallery, and a slice of the book."""

import functools
import hashlib
import http.server
import json
import shutil
import threading
from pathlib import Path

import pytest

from oneway import OnewayError
from oneway.flows import gallery, public_data

ROOT = Path(__file__).parents[1]
SCONS = "scons -Q madagascar=n"
RECIPE = """
from oneway.flows import Claim, Compute, End, Flow, Result, Table

Flow("vel", None, "owmodel what=constant n1=20 n2=30 v=2000")
Flow("data", None, "owmodel what=plate freq=25 at=0.1 n1=64 n2=30")
Flow("image", "data vel", "cpffd vel=${SOURCES[1]} fmax=80")
Result("image", 'owplot title="a | b"')
Compute("depth", "image", lambda image: [10 * image[15].argmax()])
Table("depth", "depth", "depth (m)")
Claim("image", "It is at 100 m.", "depth", lambda depth: depth, lambda depth: depth == 100, "{:.0f} m")
End()
"""


def test_a_flow_builds_rebuilds_what_changed_and_cleans(sh):
    recipe = sh.folder / "SConstruct"
    recipe.write_text(RECIPE)
    sh(f"{SCONS} -j2")
    assert (sh.folder / "Fig/image.pdf").read_bytes().startswith(b"%PDF")
    assert (sh.folder / "Fig/depth.txt").read_text().split() == ["depth", "(m)", "100"]
    assert json.loads((sh.folder / "claims/01.json").read_text())["verdict"] == "reproduced"
    assert all("up to date" in line for line in sh(SCONS).stdout.splitlines())

    recipe.write_text(RECIPE.replace("v=2000", "v=3000"))
    broken = sh.attempt(SCONS)
    assert broken.returncode and "'It is at 100 m.' should hold, but: 150 m" in broken.stderr
    assert "sfcpffd" in broken.stdout and "what=plate" not in broken.stdout

    sh(f"{SCONS} -c")
    assert [path.name for path in sh.folder.glob("[!.]*")] == ["SConstruct"]


def test_a_slice_of_the_book_builds_from_the_top(sh):
    shutil.copy(ROOT / "SConstruct", sh.folder)
    for pattern in ("*.py", "*/*.toml", "*/*/SConstruct"):
        for path in (ROOT / "book").glob(pattern):
            copy = sh.folder / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
    sh.env.pop("ONEWAY_DATA", None)
    assert "gallery.html" in sh(f"{SCONS} book only=pestana/salt").stdout
    page = (sh.folder / "book/gallery.html").read_text()
    assert page.count("<img") == 6 and "<h3>Fig. 3</h3>" in page and page.count(">reproduced") >= 2
    assert "Built-in salt model" in sh(f"cd book/pestana/salt; rm Fig/fig1.png; {SCONS}").stdout
    # Every other recipe is at least read.
    sh(f"{SCONS} -c")
    assert not [*sh.folder.glob("book/**/*.rsf")]


def test_the_gallery_keeps_text_as_text_and_orders_by_number(tmp_path):
    figures = tmp_path / "paper/experiment/Fig"
    (figures.parent / "claims").mkdir(parents=True)
    figures.mkdir()
    (tmp_path / "paper/chapter.toml").write_text('title = "<b>T</b>"\nabout = "a & b"')
    for name in ("fig3-10.png", "fig3-9.png", 'x" onload="y.png'):
        (figures / name).touch()
    claim = {"figure": "fig3-9", "claim": "<script>", "measured": "1 < 2", "verdict": "differs"}
    (figures.parent / "claims/01.json").write_text(json.dumps(claim))
    page = gallery.write(tmp_path).read_text()
    assert not any(markup in page for markup in ("<b>", "<script>", '" onload'))
    assert page.index("Fig. 3.9") < page.index("1 &lt; 2") < page.index("Fig. 3.10")


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The one public file, model.bin, on a loopback server."""
    (folder := tmp_path / "server").mkdir()
    (folder / "model.bin").write_bytes(b"velocities")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/model.bin"
        file = public_data.File(url, hashlib.sha256(b"velocities").hexdigest())
        monkeypatch.setattr(public_data, "FILES", {"model.bin": file})
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield folder / "model.bin"
        server.shutdown()


def test_public_data_are_downloaded_only_on_request(served, tmp_path):
    assert public_data.find("model.bin", tmp_path, download=False) is None
    assert public_data.find("model.bin", tmp_path, download=True).read_bytes() == b"velocities"
    served.unlink()
    assert public_data.find("model.bin", tmp_path, download=True) == tmp_path / "model.bin"


def test_a_wrong_or_missing_download_is_refused_and_a_users_file_is_kept(served, tmp_path):
    served.write_bytes(b"something else")
    for spoil in (served.touch, served.unlink):
        spoil()
        with pytest.raises(OnewayError, match="cannot download model.bin"):
            public_data.find("model.bin", tmp_path, download=True)
        assert not (tmp_path / "model.bin").exists()
    (tmp_path / "model.bin").write_bytes(b"mine")
    with pytest.raises(OnewayError, match="hash differs"):
        public_data.find("model.bin", tmp_path, download=True)
    assert (tmp_path / "model.bin").read_bytes() == b"mine"
