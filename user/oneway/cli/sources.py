"""The wavelet of a survey's sources."""

from dataclasses import dataclass

from oneway import rsf
from oneway.cli import datasets, keys
from oneway.core.parameters import FileName, Group, declarations, key
from oneway.errors import require
from oneway.io import wavelet_text
from oneway.survey.data_axes import time_axis
from oneway.survey.wavelets import Ricker, Source, Wavelet


@dataclass(frozen=True)
class WaveletKeys(Group):
    freq: float | None = key(None, "Peak frequency of the shots' zero-phase Ricker wavelet", "Hz")
    delay: float = key(0.0, "Time of the Ricker wavelet's peak, or a delay of wav=", "s", only="a wavelet")
    wav: FileName | None = key(
        None,
        "The wavelet at any sampling: one trace, whose o1 is honoured, or text with time and amplitude",
    )

    subject = "Source"


KEYS = declarations(WaveletKeys)


def wavelet(par: rsf.Par) -> Source | None:
    given, path = keys.read(par, WaveletKeys), par.input_path("wav")
    file = wavelet_text.read(path) if path and wavelet_text.is_not_rsf(path) else datasets.named(par, "wav")
    given.warn_of_unused({"a wavelet": file or given.freq is not None})
    if file is None:
        return None if given.freq is None else Ricker(given.freq, given.delay)
    require(given.freq is None, "give either freq= or wav=")
    require(len(file.axes) == 1, f"{file.name} must hold one trace")
    time = time_axis(file)
    return Wavelet(file.reader()(1)[0].astype(float), time.d, time.o + given.delay)
