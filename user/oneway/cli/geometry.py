"""The keys that place sources and receivers."""

from dataclasses import dataclass
from typing import Any

from oneway import rsf
from oneway.cli import datasets, keys
from oneway.core.parameters import FileName, Group, declarations, key
from oneway.earth.model import Model
from oneway.io.dataset import Dataset
from oneway.survey.acquisition import Acquisition
from oneway.survey.station_keys import StationKeys
from oneway.survey.wavelets import Source


@dataclass(frozen=True)
class GeometryFiles(Group):
    tfile: FileName | None = key(
        None, "Trace headers, from sfowconvert or sfsegyread. The data are then a list in any order"
    )
    sou: FileName | None = key(None, "Source coordinates: n1 holds x[,z], or in 3-D x,y[,z]; n2 counts shots")
    rec: FileName | None = key(
        None, "Receiver coordinates: n1 holds x[,z], or in 3-D x,y[,z]; n2 counts receivers, and n3 shots"
    )

    subject = StationKeys.subject


_OWN = tuple(one for one in declarations(StationKeys) if one.in_programs)
KEYS = (*declarations(GeometryFiles), *_OWN)
WITHOUT_HEADERS = tuple(one for one in KEYS if "tfile" not in (one.name, one.only.rstrip("=")))


def has_files(par: rsf.Par) -> bool:
    return bool(par.string("sou") or par.string("rec"))


def keywords(par: rsf.Par, has_shots: bool) -> dict[str, Any]:
    """Those of `Acquisition.from_headers`."""
    par.input_path("topo")
    files = {name: datasets.named(par, name) if has_shots else None for name in ("sou", "rec")}
    return files | keys.values(par, _OWN) | {"rz": par.float("rz")}


def read(par: rsf.Par, data: Dataset, model: Model, wavelet: Source | None, resize: bool) -> Acquisition:
    """Shots if there is a wavelet, and else zero offset."""
    return Acquisition.from_headers(
        data, model, wavelet=wavelet, resize=resize, **keywords(par, bool(wavelet))
    )
