"""An experiment's claims, tables and facts as LaTeX, so that no paper types in a result."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from oneway.flows.gallery import NOTES, heading, is_numbered

_COMMANDS = r"""% Written by the experiment's SConstruct.
\providecommand{\result}[1]{\ifcsname result:#1\endcsname\csname result:#1\endcsname
  \else\errmessage{The experiment has no result #1}\fi}%
\providecommand{\claims}[1]{\result{claims:#1}}%
\providecommand{\numbers}[1]{\result{numbers:#1}}%
\providecommand{\fact}[1]{\result{fact:#1}}%
"""
_SPECIAL = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$"}
_COMMAND_NAMES = ("pm", "times", "cdot", "le", "ge", "approx", "ne", "to", "infty", "surd")
_SYMBOLS = {symbol: f"\\{name}" for symbol, name in zip("±×·≤≥≈≠→∞√", _COMMAND_NAMES, strict=True)}
_SYMBOLS |= {"°": r"^\circ", "−": "-", "′": "'", "²": "^2", "³": "^3"}
# TeX writes these capitals, and the omicron, with the Latin letters that they look like.
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_LAST_LATIN = 0x17F  # pdflatex knows the accented letters up to here.
_OGONEK = "\N{COMBINING OGONEK}"  # Its default fonts lack this accent.


def _beyond_ascii(letter: str) -> str:
    """A letter that LaTeX has no way to set is named by its number."""
    plain = unicodedata.normalize("NFKD", letter)[0]
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(plain, ""))
    if letter in _SYMBOLS:
        return f"${_SYMBOLS[letter]}$"
    if greek and "Α" <= plain <= "ω":
        name = greek[2].replace("LAMDA", "LAMBDA").lower()
        name = name.capitalize() if greek[1] == "CAPITAL" else name
        return _LIKE_LATIN.get(plain) or f"$\\{name}$"
    accents = unicodedata.normalize("NFD", letter)[1:]
    if (ord(letter) <= _LAST_LATIN and accents not in ("", _OGONEK)) or letter in "ßøØæÆłŁ–—‘’“”":
        return letter
    return escaped(plain) if plain.isascii() else f"[U+{ord(letter):04X}]"


def escaped(text: str) -> str:
    """Powers of p, as in 1 + p^3, are set as mathematics."""

    def one(found: re.Match[str]) -> str:
        if not found[0].isascii():
            return _beyond_ascii(found[0])
        return f"${found[0]}$" if len(found[0]) > 1 else _SPECIAL.get(found[0], "\\" + found[0])

    return re.sub(r"\bp\^\d|[\\^~<>&%$#_{}]|[^\x00-\x7f]", one, text)


def _claim(claim: dict[str, str]) -> str:
    is_theirs = is_numbered(claim["figure"]) and not claim["claim"].startswith("Ours:")
    source = f" (the source's {heading(claim['figure'])})" if is_theirs else ""
    notes = "".join(
        rf"\\ \textit{{{name.capitalize()}.}} {escaped(claim[name])}." for name in NOTES if name in claim
    )
    return (
        rf"\begin{{quote}}\small\sloppy\textit{{Claim{escaped(source)}.}} {escaped(claim['claim'])}\\ "
        rf"\textit{{Measured.}} {escaped(claim['measured'])}. \textbf{{{claim['verdict'].capitalize()}.}}"
        rf"{notes}\end{{quote}}"
    )


def _table(text: str) -> str:
    rows = [[escaped(cell) for cell in re.split(r"\s{2,}", line.strip())] for line in text.splitlines()]
    head, *body = (" & ".join(re.sub("^-", "$-$", cell) for cell in row) + r" \\" for row in rows)
    lines = [
        rf"\begin{{tabular}}{{{'r' * len(rows[0])}}}\hline",
        head,
        r"\hline",
        *body,
        r"\hline\end{tabular}",
    ]
    return rf"{{\centering\small{' '.join(lines)}\par}}"


def results(files: Iterable[Path], facts: dict[str, str]) -> str:
    found: dict[str, str] = defaultdict(str, {f"fact:{name}": escaped(text) for name, text in facts.items()})
    for file in files:
        if file.suffix == ".json":
            claim = json.loads(file.read_text())
            found[f"claims:{claim['figure']}"] += _claim(claim)
        else:
            found[f"numbers:{file.stem}"] = _table(file.read_text())
    lines = (rf"\expandafter\gdef\csname result:{name}\endcsname{{{text}}}%" for name, text in found.items())
    return _COMMANDS + "".join(f"{line}\n" for line in lines)
