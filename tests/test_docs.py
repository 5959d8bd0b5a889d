"""The manual's examples run as they are printed."""

import itertools
import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from sphinx.search.en import SearchEnglish

import oneway
from oneway import rsf
from oneway.cli import reference, selfdoc

DOCS = Path(__file__).parents[1] / "docs"
# The last is also run beside the programs, in test_datasets.py.
LONG_EXAMPLES = "velocity", "texas", "cube", "marine", "notebook", "survey"
GATHERS = "angles.rsf", "vti.rsf"


def examples(page, language):
    return "".join(re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL))


def follow(page, sh, pictures):
    """Run a page's blocks in order.

    Neighbouring ones in Python are one script. They print its text blocks.
    """
    text = (DOCS / page).read_text()
    blocks, printed = re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL), ""
    for language, group in itertools.groupby((one for one in blocks if one[0] != "text"), lambda one: one[0]):
        (sh.folder / "script").write_text("".join(code for _, code in group))
        printed += sh(f"{sys.executable} script" if language == "python" else ". ./script").stdout
    for link in re.findall(r"!\[.*?\]\((.*?)\)", text):
        pictures(sh.folder / Path(link).name, Path(page).parent / link)
    return printed


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(path.name, marks=[pytest.mark.long] * (path.stem in LONG_EXAMPLES))
        for path in sorted(DOCS.glob("examples/*.md"))
    ],
)
def test_a_worked_example_prints_what_it_shows(page, sh, pictures, request):
    if page == "notebook.md":
        pytest.importorskip("torch", reason="PyTorch is not installed")
    if page == "texas.md":
        shutil.copy(request.getfixturevalue("shared") / "data/texas/Book_Seismic_Data.mat", sh.folder)
    assert follow(f"examples/{page}", sh, pictures) == examples(f"examples/{page}", "text") != ""


@pytest.mark.long
def test_the_programs_page_runs_without_a_warning(sh):
    assert not sh(examples("programs.md", "sh")).stderr
    assert sh.read("gathers.rsf").shape == (21, *sh.read("vel.rsf").shape)


@pytest.mark.long
def test_the_tutorial_images_its_reflectors_in_their_place(sh, pictures):
    follow("tutorial.md", sh, pictures)
    sh("sfowconvert from=image.sgy > back.rsf")
    trace, (z, x) = sh.read("back.rsf")[170], sh.axes("back.rsf")
    for depth, sign in ((300, 1), (633, -1), (910, 1)):
        near = abs(z.coordinates - depth) < 100
        assert abs(z.coordinates[near][(sign * trace[near]).argmax()] - depth) <= 5
    assert x.matches(sh.axes("vel.rsf")[1])
    near = abs(z.coordinates - 630) < 80
    troughs = (sh.read(name)[[40, 70], 2][:, near].clip(max=0) ** 2 for name in GATHERS)
    flat, curved = (np.diff(one @ z.coordinates[near] / one.sum(axis=1))[0] for one in troughs)
    assert abs(flat) < 5 and curved > 20
    times = [np.sum(1 / sh.read(f"{name}.rsf")[100:240, 7:105], axis=1) for name in ("vel", "start", "found")]
    before, after = (abs(one / times[0] - 1).mean() for one in times[1:])
    assert before > 0.06 and after < 0.02


def test_the_velocity_example_runs(sh):
    (sh.folder / "picks.txt").write_text("0 0.1 1500\n0 1.0 2000\n")
    sh("sfowmodel what=plate freq=20 > stack.rsf")
    sh(examples("surveys.md", "sh"))
    assert sh.read("vel.rsf")[0, 11] == 1500 < 2000 < sh.read("vel.rsf")[0, -1]


def test_the_python_page_runs(sh):
    check = "print(*(abs(one[60]).argmax() for one in (image, by_scipy, inverted, migrated)))"
    (sh.folder / "example.py").write_text(examples("api.md", "python") + check)
    assert sh(f"{sys.executable} -W error::UserWarning example.py").stdout.split() == ["30"] * 4


def test_the_gradients_example_runs(sh):
    (sh.folder / "example.py").write_text(examples("velocity.md", "python"))
    assert sh(f"{sys.executable} example.py").stdout == "True\n"


def test_every_key_of_every_program_has_an_entry():
    page = (DOCS / "parameters.md").read_text()
    keys = {(manual.name, key.name) for manual in selfdoc.manuals() for key in manual.parameters}
    assert {("sfowconvert", "endian"), ("sfkirchtable", "twopass")} < keys
    assert [key for key in keys if f"| `{key[1]}` |" not in page] == []


def test_the_python_page_names_all_that_is_public():
    assert [name for name in oneway.__all__ if f"`{name}" not in (DOCS / "api.md").read_text()] == []


def test_the_site_builds_with_every_public_name_and_no_warning(sh):
    """Sphinx warns of every link, anchor and picture that is missing."""
    sh(f"sphinx-build --quiet --fail-on-warning {DOCS} site")
    page = (sh.folder / "site/reference.html").read_text()
    names = [
        *oneway.__all__,
        *(
            f"{part.__name__[7:]}.{name}"
            for part in (oneway.velocity, oneway.processing, oneway.marine, rsf)
            for name in part.__all__
        ),
    ]
    assert [name for name in names if f'oneway.{name}"' not in page] == []
    index = json.loads((sh.folder / "site/searchindex.js").read_text().partition("(")[2][:-1])
    indexed, stem = {*index["terms"], *index["titleterms"]}, SearchEnglish({}).stem
    terms = "qgain RTM LSM WEMVA PSDM poststack AVO CIG redatuming attenuation GPR SEP TTI"
    assert [term for term in terms.split() if stem(term) not in indexed] == []
    cells = json.loads((sh.folder / "site/notebook.ipynb").read_text())["cells"]
    code = "".join(cell["source"] + "\n" for cell in cells if cell["cell_type"] == "code")
    assert code == examples("examples/notebook.md", "python")
    assert (sh.folder / "site/equations.html").read_text().count('<div class="math notranslate') > 5


def test_the_links_of_the_readme_lead_somewhere():
    readme = (DOCS.parent / "README.md").read_text()
    links = re.findall(r"""(?:\]\(|src=")(?!http)(.*?)(?:#(.*?))?[)"]""", readme)
    assert len(links) > 10
    for file, anchor in links:
        text = (DOCS.parent / file).read_text(errors="replace")
        assert not anchor or anchor in [
            one.lower().replace(" ", "-") for one in re.findall("^#+ (.*)", text, re.M)
        ]


@pytest.mark.long
def test_the_commands_of_the_readme_run(sh, pictures):
    """All but ./run, which installs what this test runs in, and starts it."""
    experiment = Path("book/costa/homogeneous")
    (sh.folder / experiment).mkdir(parents=True)
    for source in (DOCS.parent / experiment / "SConstruct", *(DOCS.parent / experiment).glob("*.py")):
        shutil.copy(source, sh.folder / experiment)
    before, _, commands = examples("../README.md", "sh").partition(". .venv/bin/activate\n")
    assert [line.partition("#")[0].strip() for line in before.splitlines()] == ["./run", "./run test"]
    sh(commands)
    assert (sh.folder / "image.png").stat().st_size > 20_000
    pictures(sh.folder / experiment / "Fig/fig2.png", "costa-fig2.png")
    assert oneway.read(sh.folder / "image.sgy").shape == sh.read("vel.rsf").shape


def test_the_version_is_that_of_the_change_log_and_the_citation():
    assert re.findall("^## (.*)", (DOCS.parent / "CHANGELOG.md").read_text(), re.M)[0] == oneway.__version__
    assert f"\nversion: {oneway.__version__}\n" in (DOCS.parent / "CITATION.cff").read_text()


def test_the_page_of_parameters_is_current():
    assert (DOCS / "parameters.md").read_text() == reference.page(), "run ./run reference"


def test_the_example_flow_builds(sh):
    (sh.folder / "SConstruct").write_text(examples("book.md", "python"))
    sh("scons -Q madagascar=n")
    assert "300 m" in (sh.folder / "claims/01.json").read_text()
