"""The book as one PDF file, made with pdflatex and BibTeX alone."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from oneway.core import cache
from oneway.errors import OnewayError

PACKAGES = "texlive-latex-recommended texlive-fonts-recommended"
_FAULTS = re.compile(r"^! .*|.*(?:Reference|Citation) .* undefined.*|.*multiply defined.*", re.MULTILINE)


def _is_built(chapter: Path) -> bool:
    return all((recipe.parent / "results.tex").exists() for recipe in chapter.glob("*/SConstruct"))


def _require_everything_shown(chapter: Path) -> None:
    """So that a verdict cannot be left out of the text unnoticed."""
    paper = (chapter / "paper.tex").read_text(encoding="utf-8")
    shown = {name for names in re.findall(r"plot(?:\{\d\})?\{([^}]*)\}", paper) for name in names.split(",")}
    missing = [picture.stem for picture in sorted(chapter.glob("*/Fig/*.pdf")) if picture.stem not in shown]
    for results in sorted(chapter.glob("*/results.tex")):
        named = re.findall(r"result:(claims|numbers):([-\w]+)", results.read_text(encoding="utf-8"))
        missing += [f"{kind} {name}" for kind, name in named if f"\\{kind}{{{name}}}" not in paper]
    if missing:
        raise OnewayError(f"{chapter.name}/paper.tex does not show {', '.join(missing)}")


def _run(command: Sequence[str], folder: Path) -> str:
    env = os.environ | {"max_print_line": "1000"}
    done = subprocess.run(command, cwd=folder, env=env, input="", capture_output=True, errors="replace")
    if done.returncode:
        cause = (_FAULTS.findall(done.stdout) or done.stdout.strip().splitlines())[-1]
        raise OnewayError(f"{command[0]} failed, with its log in book/.latex: {cause}")
    return done.stdout


def typeset(book: Path, chapters: Sequence[str]) -> str:
    """Make book.pdf of those chapters whose experiments are all built. Returns a line for the user."""
    if not (shutil.which("pdflatex") and shutil.which("bibtex")):
        return f"For book.pdf, install LaTeX: apt install {PACKAGES}"
    built = [name for name in chapters if _is_built(book / name)]
    if not built:
        return "There is no book.pdf yet, because no chapter has all its experiments built"
    work, pdf = book / ".latex", book / "book.pdf"
    sources = [book / name for name in ("standalone.tex", "preface.tex", "references.bib")]
    for name in built:
        _require_everything_shown(book / name)
        sources += [book / name / "paper.tex", *(book / name).glob("*/results.tex")]
        sources += (book / name).glob("*/Fig/*.pdf")
    stamp, state = work / "stamp", cache.fingerprint([path.read_bytes() for path in sorted(sources)])
    if not (pdf.exists() and stamp.exists() and stamp.read_text() == state):
        shutil.rmtree(work, ignore_errors=True)
        for name in built:
            (work / name).mkdir(parents=True)
        latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-output-directory=.latex"]
        latex += ["-jobname=book", rf"\def\chapters{{{','.join(built)}}}\input standalone"]
        _run(latex, book)
        shutil.copy(book / "references.bib", work)
        for name in built:
            _run(["bibtex", "paper"], work / name)
        *_, log = (_run(latex, book) for _ in range(3))
        for fault in _FAULTS.findall(log):
            raise OnewayError(f"the book has a broken reference: {fault}")
        shutil.copy(work / "book.pdf", pdf)
        stamp.write_text(state)
    lacking = [name for name in chapters if name not in built]
    return f"The book is {pdf}" + (f", without {', '.join(lacking)}" if lacking else "")
