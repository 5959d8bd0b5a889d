"""Public files: where they come from, and the check that they are what they should be.

Credit: Marmousi, Institut Français du Pétrole (Versteeg 1994); the salt model, SEG/EAGE 3-D Modeling
Committee (Aminzadeh, Brac and Kunz 1997); the North Sea stack, Elf; VTI Marmousi, Alkhalifah (1997); the
East Texas line, Mousa and Al-Shuhail (2011). None may be redistributed.
"""

from pathlib import Path
from typing import NamedTuple

from oneway.core import cache
from oneway.errors import OnewayError, require


class File(NamedTuple):
    url: str
    sha256: str


_HOST = "https://raw.githubusercontent.com"
_SALT = f"{_HOST}/befriko/CompGeo-UI/a7772fe73c879e154ee9e7f4af45343c6573024d/Data"
_AASPIP = f"{_HOST}/aaspip/data/8f94e5bd2de539d997f438d4c6fd912d181796b2"

FILES = {
    "marmousi1_vp_4m_751x2301.npz": File(
        f"{_HOST}/sampotter/olim-plots/6f403b55bccaf9bf853dac32c9a704694ebc2d2f/marmousi.npz",
        "76943c5f7f96e015f63bb3db20b5c4e95ea667469899178e3c4a87c27d8977e4",
    ),
    "segsalt2d_vp_300x1290.mat": File(
        f"{_SALT}/vmodel.mat", "8815f75ae55b964e0607763cd89aafca20cee4f010643f2666c99af00dc91e6b"
    ),
    "segsalt2d_zo_1290x626.sgy": File(
        f"{_SALT}/data.le.sgy", "85b65cf121795f193051260b86ce382b25659633fb010afc8f60fa114f035987"
    ),
    "elf_northsea_stack_800x1000.bin": File(
        f"{_AASPIP}/masha_field_800_1000.bin",
        "d3fa624798a8fc1a95c520a6bc7ea617a6f517b4d8edab70f887adf19e2476cc",
    ),
    "Book_Seismic_Data.mat": File(
        f"{_HOST}/Azinkarimzad/imaging_underground/633a92f1e9003ba91dcb76ae01025ad270b7a845"
        "/Book_Seismic_Data.mat",
        "3bd21d4c34daff5a5aebe88d9730ca64a2dacdc0ce7353de3b595d2c833830e4",
    ),
    "marmvz.bin": File(
        f"{_AASPIP}/marmvz.bin", "58d792988bef399be1424bf4852ec9bcb3b518b8c35c9c8c6bad67f28a61123d"
    ),
    "marmeta.bin": File(
        f"{_AASPIP}/marmeta.bin", "442ad312a7b19ef55ac6996760d076fe11fd72e41a985d0636bb3d89c1c39183"
    ),
}


def find(name: str, folder: Path | None, download: bool) -> Path | None:
    """The checked file, or None if it is absent and may not be downloaded. No file is ever replaced."""
    import pooch

    require(name in FILES, f"{name} is not one of the public files: {', '.join(FILES)}")
    require(folder is None or download or folder.is_dir(), f"data={folder} is not a folder")
    if folder is None and not download:
        return None
    path = (folder or cache.folder() / "data") / name
    if not path.exists():
        path = min(path.parent.glob(f"*/{name}"), default=path)
    if path.exists():
        require(
            pooch.file_hash(str(path)) == FILES[name].sha256,
            f"{path} is not the published file: its hash differs",
        )
    elif download:
        try:
            pooch.retrieve(FILES[name].url, FILES[name].sha256, name, path.parent)
        except (OSError, ValueError) as fault:
            raise OnewayError(f"cannot download {name}: {str(fault).splitlines()[0]}") from None
    return path if path.exists() else None
