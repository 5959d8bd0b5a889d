"""Flows on plain SCons, public data, the gallery, and a slice of the book."""

import functools
import hashlib
import http.server
import json
import re
import shutil
import threading
import tomllib
from pathlib import Path

import pytest

from oneway import OnewayError
from oneway.flows import gallery, public_data, typesetting
from oneway.flows.progress import Progress

ROOT = Path(__file__).parents[2]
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
    assert ["up to date" in line for line in sh(SCONS).stdout.splitlines()] == [True]

    recipe.write_text(RECIPE.replace("v=2000", "v=3000"))
    broken = sh.attempt(SCONS)
    assert broken.returncode and "'It is at 100 m.' should hold, but: 150 m" in broken.stderr
    assert "sfcpffd" in broken.stdout and "what=plate" not in broken.stdout

    sh(f"{SCONS} -c")
    assert [path.name for path in sh.folder.glob("[!.]*")] == ["SConstruct"]


@pytest.mark.long
def test_a_slice_of_the_book_builds_from_the_top(sh):
    shutil.copy(ROOT / "SConstruct", sh.folder)
    sources = (
        "**/*.py",
        "standalone.tex",
        "preface.tex",
        "*.bib",
        "times.toml",
        "*/*.toml",
        "*/paper.tex",
        "*/*/SConstruct",
    )
    for pattern in (*sources, "*/*/printed.txt"):
        for path in (ROOT / "book").glob(pattern):
            copy = sh.folder / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
    sh.env.pop("ONEWAY_DATA", None)
    build = f"{SCONS} book only=pestana scale=small"
    said, pdf = sh(build).stdout, sh.folder / "book/book.pdf"
    page = (sh.folder / "book/gallery.html").read_text()
    assert page.count("<img") == 8 and page.count(">reproduced") == 5 and "gallery.html" in said
    if shutil.which("pdflatex"):
        assert "book.pdf, without salcedo" in said and pdf.read_bytes().startswith(b"%PDF")
        made = pdf.stat().st_mtime_ns
        assert "sfow" not in sh(build).stdout and pdf.stat().st_mtime_ns == made
    else:
        assert "apt install" in said
    # Every other recipe is at least read.
    sh(f"{SCONS} -c")
    assert not [*sh.folder.glob("book/**/*.rsf")] and not pdf.exists()


def test_a_verdict_can_be_too_close_to_call_and_reaches_the_paper_as_text(sh):
    (sh.folder / "SConstruct").write_text(
        "from oneway.flows import *\n"
        "Fact('model', 'a_b')\n"
        "for a, verdict in [(2, True), (1.05, TOO_CLOSE), (0, False)]:\n"
        "    judge = lambda a: exceeds(a, 1, 0.1)\n"
        "    Claim('fig1', '1 + p^3 & more.', None, lambda a=a: a, judge, '{:g}%', verdict)\n"
        "End()\n"
    )
    sh(SCONS)
    text = (sh.folder / "results.tex").read_text()
    assert re.findall(r"(\S+)\\%\. \\textbf\{(.*?)\}", text) == [
        ("2", "Reproduced."),
        ("1.05", "Too close to call."),
        ("0", "Differs."),
    ]
    assert r"1 + $p^3$ \& more" in text and r"{a\_b}" in text
    sh("sed -i 's/1.05/1.5/' SConstruct")
    assert "should be too close to call, but: 1.5%" in sh.attempt(SCONS).stderr


def test_a_control_must_fail_and_only_a_claim_that_does_not_hold_prints_its_cause(sh):
    (sh.folder / "SConstruct").write_text(
        "from oneway.flows import *\n"
        "for name, value in dict(good=2, bad=0, worse=-1).items():\n"
        "    Compute(name, None, lambda value=value: [value])\n"
        "check = abs, lambda a: a > 1, '{:g} m'\n"
        "Claim('a', 'Deep.', 'good', *check, control=('Shallow', 'worse'), cause='Unused')\n"
        "Claim('b', 'Deep.', 'bad', *check, False, cause='The grid', retest=('Finer', 'good'))\n"
        "End()\n"
    )
    sh(SCONS)
    text = (sh.folder / "results.tex").read_text()
    assert "Control.} Shallow. 1 m. That fails." in text and "Retest.} Finer. 2 m. That passes." in text
    assert "Cause.} The grid." in text and "Unused" not in text
    sh("sed -i s/=-1/=-3/ SConstruct")
    assert "should fail, but: 3 m" in sh.attempt(SCONS).stderr


def test_every_check_of_the_book_goes_through_the_claim_that_needs_a_control():
    recipes = [path.read_text() for name in ("SConstruct", "*.py") for path in ROOT.glob(f"book/*/*/{name}")]
    assert sum("Check(" in text for text in recipes) > 20
    assert not any("Claim(" in text for text in recipes)


@pytest.mark.long
@pytest.mark.parametrize(
    "experiment", ["pestana/salt", "salcedo/salt", "costa/homogeneous", "blacquiere/basics"]
)
def test_an_experiment_of_each_paper_builds_in_an_empty_folder(sh, experiment):
    folder = ROOT / "book" / experiment
    for source in {folder / "SConstruct", *folder.glob("*.py")} - {folder / "claims.py"}:
        shutil.copy(source, sh.folder)
    sh.env.pop("ONEWAY_DATA", None)
    sh(f"{SCONS} -j2 scale=small")
    assert len([*sh.folder.glob("Fig/*.pdf")]) > 1


def test_no_flow_of_the_papers_needs_a_file_outside_its_folder():
    papers = "pestana", "salcedo", "costa", "blacquiere"
    files = [
        path
        for paper in papers
        for name in ("SConstruct", "*.py")
        for path in ROOT.glob(f"book/{paper}/*/{name}")
    ]
    assert (
        len(files) > 20 and [path for path in files if re.search(r"sys\.path|\.\./", path.read_text())] == []
    )


def test_no_two_chapters_share_a_label():
    """Under Madagascar's rsf.book, all chapters are one document."""
    papers = "".join(path.read_text() for path in ROOT.glob("book/*/paper.tex"))
    found = re.findall(r"\\(plot|tabl|label|multiplot)(?:\{\d\})?\{([^}]*)\}", papers)
    labels = [(kind.removeprefix("multi"), name) for kind, names in found for name in names.split(",")]
    assert len(labels) > 100 and [label for label in labels if labels.count(label) > 1] == []


def test_a_paper_must_show_every_result_and_latex_must_be_there(tmp_path, monkeypatch):
    (tmp_path / "one/test/Fig").mkdir(parents=True)
    for name in ("SConstruct", "Fig/shown.pdf", "Fig/hidden.pdf"):
        (tmp_path / "one/test" / name).touch()
    (tmp_path / "one/test/results.tex").write_text(r"\csname result:claims:fig2\endcsname")
    (tmp_path / "one/paper.tex").write_text(r"\plot{shown}{}{}")
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert "apt install texlive" in typesetting.typeset(tmp_path, ["one"])
    monkeypatch.setattr(shutil, "which", lambda name: name)
    with pytest.raises(OnewayError, match="does not show hidden, claims fig2"):
        typesetting.typeset(tmp_path, ["one"])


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
def served(tmp_path_factory, monkeypatch):
    """The one public file, model.bin, on a loopback server."""
    folder = tmp_path_factory.mktemp("server")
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


def test_flows_take_joined_commands_and_split_and_refuse_the_rest(sh):
    def recipe(flow):
        start = 'from oneway.flows import *\nFlow("a", None, "owmodel what=constant n1=9 n2=9 v=1700")\n'
        (sh.folder / "SConstruct").write_text(f"{start}{flow}\nEnd()\n")
        return sh.attempt(SCONS)

    joined = 'Flow("b", "a", "owmodel what=median > t.rsf && owmodel what=median < t.rsf")\n'
    assert not recipe(joined + 'Flow("c", "b", "owmodel what=median", split=[2, 9], reduce="cat")').returncode
    assert sh.read("c.rsf").tolist() == [[1700] * 9] * 9
    for keys, words in [
        ("split=3", "split=3 must"),
        ("reduce='stack'", "needs Madagascar"),
        ("np=2", "for np="),
    ]:
        said = recipe(f'Flow("b", "a", "owmodel what=median", {keys})').stderr
        assert words in said and said.count("\n") == 1


def test_the_forecast_follows_the_scale_and_skips_what_is_built(tmp_path):
    (tmp_path / "times.toml").write_text('[paper]\n"a/x" = 600\n"a/y" = 300\n[small]\nmost = 60\n')
    folders = [tmp_path / "a/x", tmp_path / "a/y"]
    assert "15 minutes" in Progress(tmp_path, folders, "paper").forecast()
    assert "2 minutes" in Progress(tmp_path, folders, "small").forecast()
    (folders[0] / "Fig").mkdir(parents=True)
    (folders[0] / "Fig/one.pdf").touch()
    assert "1 of 2; 0:00 gone, about 5 minutes" in Progress(tmp_path, folders, "paper").start(folders[0])


def test_every_experiment_has_its_time():
    listed = tomllib.loads((ROOT / "book/times.toml").read_text())["paper"]
    recipes = {path.parent.relative_to(ROOT / "book").as_posix() for path in ROOT.glob("book/*/*/SConstruct")}
    assert recipes - listed.keys() == {"plain/diffractors"}
