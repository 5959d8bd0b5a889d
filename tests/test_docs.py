"""The manual's examples run as they are printed."""

import re
import sys
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def examples(page, language):
    return "".join(re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL))


def test_the_programs_and_the_library_give_one_image(sh):
    sh(examples("programs.md", "sh"))
    check = "print(np.corrcoef(image.ravel(), rsf.read('image.rsf')[0].ravel())[0, 1])"
    (sh.folder / "example.py").write_text(examples("programs.md", "python") + check)
    assert float(sh(f"{sys.executable} example.py").stdout) > 0.98


def test_the_example_flow_builds(sh):
    (sh.folder / "SConstruct").write_text(examples("book.md", "python"))
    sh("scons -Q madagascar=n")
    assert "300 m" in (sh.folder / "claims/01.json").read_text()
