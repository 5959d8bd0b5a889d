"""Against a real Madagascar, named by RSFROOT. We install into a copy of it, never into the original."""

import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import hilbert

from field_files import placed, segy
from oneway import OnewayError
from oneway.flows import install
from reference import misfit

ROOT = Path(__file__).parents[2]
RSFROOT = Path(os.environ.get("RSFROOT") or "no RSFROOT")
needs_madagascar = pytest.mark.skipif(
    not (RSFROOT / "bin/sfspike").exists(), reason="RSFROOT names no installed Madagascar"
)


@pytest.fixture
def mad(job, tmp_path_factory):
    root = tmp_path_factory.mktemp("rsf")
    (root / "bin").mkdir()
    ours = {f"sf{main.stem[1:]}" for main in (ROOT / "programs").glob("M*.py")}
    for program in (RSFROOT / "bin").iterdir():
        if program.name not in ours:
            (root / "bin" / program.name).symlink_to(program)
    settings = shutil.copytree(RSFROOT / "share/madagascar/etc", root / "share/madagascar/etc")
    packages = next(RSFROOT.glob("lib*/python*/*-packages"))
    copy = shutil.copytree(packages, root / packages.relative_to(RSFROOT))
    for file in (copy / "rsf/prog.py", settings / "config.py"):
        file.write_text(re.sub("RSFROOT *=.*", f"RSFROOT = {str(root)!r}", file.read_text(), count=1))
    job(f"scons -Q -C {ROOT} install RSFROOT={root}")
    job.env |= {"RSFROOT": str(root), "PYTHONPATH": str(copy), "DATAPATH": f"{job.folder}/"}
    job.env["PATH"] = f"{root}/bin:{job.env['PATH']}"
    return job


@needs_madagascar
def test_its_programs_pipe_to_and_from_ours(mad):
    mad("sfspike n1=24 d1=0.01 unit1=km label1=Depth n2=40 d2=0.01 mag=2 > km.rsf")
    migrate = "sfspike n1=80 n2=40 d2=0.01 k1=26 | sfwindow n1=64 | sfcpffd vel=km.rsf adapt=n"
    assert re.search(r"max =\s+(1|0\.9)\S* at 11 ", mad(f"{migrate} | sfattr").stdout)
    mad(f"{migrate} > image.rsf; < image.rsf sfgrey > image.vpl")
    assert "960 elements 3840 bytes" in mad("sfin image.rsf").stdout
    assert (mad.folder / "image.vpl").stat().st_size > 960
    mad("< image.rsf sfdd form=xdr | sfwindow f2=3 > window.rsf")
    assert np.array_equal(mad.read("window.rsf"), mad.read("image.rsf")[3:])


@needs_madagascar
def test_sfdottest_and_sfconjgrad_drive_ours(mad):
    operator = "sfcpffd vel=vel.rsf nt=64 dt=0.004 mod=vel.rsf"
    products = re.findall(r"=\s*(\S+)", mad(f"sfdottest {operator} dat=data.rsf").stderr)
    assert float(products[0]) == pytest.approx(float(products[1]), rel=1e-3)
    model = "sfcpffd vel=vel.rsf adj=n like=data.rsf"
    mad(f"< data.rsf sfcpffd vel=vel.rsf | {model} > clean.rsf")
    mad(f"< clean.rsf sfconjgrad {operator} niter=5 | {model} > fitted.rsf")
    assert misfit(mad.read("fitted.rsf"), mad.read("clean.rsf")) < 0.1


@needs_madagascar
def test_sfsegyreads_table_and_ours_are_interchangeable(mad):
    mad("sfowmodel what=survey; sfowconvert from=vel.sgy | sfowvel what=extend min1=-140 > v.rsf")
    mad(
        "sfsegyread tape=shots.sgy tfile=theirs.rsf hfile=h bfile=b > a.rsf; "
        "sfowconvert from=shots.sgy tfile=ours.rsf > b.rsf"
    )
    assert np.array_equal(mad.read("theirs.rsf"), mad.read("ours.rsf"))
    line = "sfcpffd vel=v.rsf mode=shot freq=20 fmax=10"
    mad(f"< a.rsf {line} tfile=theirs.rsf > one.rsf; < b.rsf {line} tfile=ours.rsf > two.rsf")
    assert misfit(mad.read("one.rsf"), mad.read("two.rsf")) < 1e-5
    mad(
        "< b.rsf sfsegywrite tfile=ours.rsf hfile=h bfile=b tape=again.sgy; "
        "sfowconvert from=again.sgy tfile=again.rsf > c.rsf"
    )
    assert np.array_equal(mad.read("again.rsf"), mad.read("ours.rsf"))


@needs_madagascar
def test_a_windowed_and_transposed_cube_keeps_its_place_on_the_map(mad):
    line, cross = np.divmod(np.arange(48), 8)
    segy(
        mad.folder / "a.sgy",
        np.arange(48.0)[:, None] + np.zeros(5),
        iline=line + 9,
        xline=cross + 70,
        **placed("cdp", 10.0 * cross, 20.0 * line),
    )
    mad("sfowconvert from=a.sgy | sfwindow f2=2 f3=1 j3=2 | sftransp plane=23 | sfowconvert to=b.sgy")
    mad("sfowconvert from=a.sgy tfile=ta.rsf > a.rsf; sfowconvert from=b.sgy tfile=tb.rsf > b.rsf")
    assert (
        abs(
            mad.read("ta.rsf")[mad.read("b.rsf")[:, 0].astype(int), 71:75] - mad.read("tb.rsf")[:, 71:75]
        ).max()
        <= 1
    )


@needs_madagascar
def test_m8r_reads_our_files_and_calls_a_program(mad):
    mad("< data.rsf sfcpffd vel=vel.rsf fmax=50 > image.rsf")
    (mad.folder / "use.py").write_text(
        "import m8r, numpy\n"
        "numpy.save('read', m8r.Input('image.rsf').read())\n"
        "numpy.save('called', m8r.cpffd(vel='vel.rsf', fmax=50)[m8r.File('data.rsf')][:])\n"
    )
    mad(f"{sys.executable} use.py")
    for name in ("read", "called"):
        assert misfit(np.load(mad.folder / f"{name}.npy"), mad.read("image.rsf")) < 1e-5


@needs_madagascar
def test_sfdoc_lists_every_parameter(mad):
    for manual in install.manuals():
        page = re.sub(".\b", "", mad(f"PAGER=cat sfdoc {manual.name}").stdout)
        assert [parameter.name for parameter in manual.parameters if f"{parameter.name}=" not in page] == []


@needs_madagascar
def test_rsf_proj_finds_our_programs(mad):
    (mad.folder / "SConstruct").write_text(
        "from rsf.proj import *\n"
        "Flow('img', 'data vel', 'cpffd vel=${SOURCES[1]}')\n"
        "Result('img', 'grey')\n"
        "End()\n"
    )
    mad("scons -Q; < data.rsf sfcpffd vel=vel.rsf > image.rsf")
    assert misfit(mad.read("img.rsf"), mad.read("image.rsf")) < 1e-5


def peak(image):
    """The indices (x, z) of the envelope's largest sample."""
    return np.array(np.unravel_index(abs(hilbert(image)).argmax(), image.shape))


def manual_blocks():
    """The Python blocks of the manual's page: a flow, m8r, and two ports with their originals."""
    return re.findall("```python\n(.*?)```", (ROOT / "docs/madagascar.md").read_text(), re.DOTALL)


def write_manual_flow(mad):
    flow, _, *ports = manual_blocks()
    (mad.folder / "SConstruct").write_text(flow.replace("End()", "".join(ports) + "End()"))


@needs_madagascar
def test_the_manuals_flows_focus_their_diffractor(mad):
    write_manual_flow(mad)
    mad("scons -Q Fig/image.vpl ours.rsf ourstack.rsf")
    for name in ("image", "ours", "ourstack"):
        assert abs(peak(mad.read(f"{name}.rsf")) - (64, 40)).max() <= 1
    (mad.folder / "use.py").write_text(manual_blocks()[1])
    assert mad(f"{sys.executable} use.py").stdout == "(128, 60)\n"


@pytest.mark.skipif(
    not all((RSFROOT / "bin" / name).exists() for name in ("sfzomig3", "sfsrmig3")),
    reason="RSFROOT names no Madagascar with sfzomig3 and sfsrmig3",
)
def test_the_manuals_ports_image_where_their_originals_do(mad):
    write_manual_flow(mad)
    mad("scons -Q theirs.rsf ours.rsf theirstack.rsf ourstack.rsf")
    for theirs, ours in (("theirs.rsf", "ours.rsf"), ("theirstack.rsf", "ourstack.rsf")):
        assert abs(peak(mad.read(theirs)) - peak(mad.read(ours))).max() <= 1


@needs_madagascar
def test_the_plain_paper_builds_its_vplot_figures_and_shows_what_it_says(mad):
    shutil.copy(ROOT / "book/plain/diffractors/SConstruct", mad.folder)
    for name in ("vel", "data"):
        mad(f"sfrm {name}.rsf")
    mad("scons -Q")
    shown = re.findall(r"\\plot\{(\w+)", (ROOT / "book/plain/paper.tex").read_text())
    figures = {path.stem for path in mad.folder.glob("Fig/*.vpl") if path.stat().st_size > 10_000}
    assert figures == set(shown) and len(shown) == 4
    cpffd, split_step = mad.read("cpffd.rsf"), mad.read("splitstep.rsf")
    for x in (75, 150, 225):
        assert abs(peak(cpffd[x - 30 : x + 30]) - (30, 80)).max() <= 1
        assert abs(split_step[x - 30 : x + 30]).max() < 0.8 * abs(cpffd[x - 30 : x + 30]).max()


@needs_madagascar
def test_a_chapter_builds_under_rsf_proj(mad):
    for name in ("pestana/salt/claims.py", "pestana/salt/SConstruct"):
        (mad.folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "book" / name, mad.folder / name)
    assert f"{mad.env['RSFROOT']}/bin/sfcpfd" in mad("cd pestana/salt; scons -Q scale=small").stdout
    assert len([*mad.folder.glob("pestana/salt/Fig/*.pdf")]) == 4

    mad.env |= {"RSFFIGS": str(mad.folder / "locked"), "DISPLAY": "", "WAYLAND_DISPLAY": ""}
    scons = "cd pestana/salt; scons -Q scale=small"
    assert "fd-fig3.pdf" in mad(f"{scons} lock; scons -Q scale=small test view").stdout
    (locked,) = mad.folder.glob("locked/**/fd-fig3.png")
    shutil.copy(locked.with_name("fd-fig4.png"), locked)
    assert "fd-fig3.png differs" in mad.attempt(f"{scons} test").stderr


def test_installing_twice_changes_nothing_and_spares_other_programs(sh):
    registry = sh.folder / "lib/python3/site-packages/rsf/prog.py"
    with pytest.raises(OnewayError, match="neither an installed Madagascar"):
        install.install(sh.folder)
    registry.parent.mkdir(parents=True)
    registry.write_text("import rsf.doc\n")
    for _ in range(2):
        install.install(sh.folder)
    assert registry.read_text().count("import rsf.sfoneway") == 1
    assert "0.5\t2.07" in sh("bin/sfpadeopt p=0.5 text=y").stdout
    (sh.folder / "bin/sfpspi").write_text("somebody else's")
    with pytest.raises(OnewayError, match="is not oneway's"):
        install.install(sh.folder)
    assert (sh.folder / "bin/sfpspi").read_text() == "somebody else's"


def test_a_source_tree_gets_launchers(sh):
    for folder in ("framework", "user"):
        (sh.folder / folder).mkdir()
    (sh.folder / "framework/bldutil.py").touch()
    install.install(sh.folder)
    assert "0.5\t2.07" in sh("user/oneway/Mpadeopt.py p=0.5 text=y").stdout
    assert 'par.float("fmax")' in (sh.folder / "user/oneway/Mcpffd.py").read_text()
