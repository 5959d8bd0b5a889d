"""netCDF files, which xarray reads and writes whole."""

import io
from typing import TYPE_CHECKING, Any

from oneway.core.input_files import InputFile
from oneway.errors import OnewayError, require
from oneway.io.labelled import conversion

if TYPE_CHECKING:
    from oneway.io.dataset import Dataset


def load(file: InputFile, key: str | None) -> Any:
    """The file's only array, or the one that `key` names."""
    xarray = conversion.import_xarray()
    with file.opened():
        content = file.stream().read()
    # Every engine reads from memory, but each wants it in its own form.
    is_classic = content.startswith(b"CDF")
    try:
        arrays = xarray.load_dataset(
            io.BytesIO(content) if is_classic else file.path or content, decode_times=False
        )
    except (ValueError, TypeError, OSError, IndexError, KeyError) as fault:
        remedy = "it is damaged" if is_classic else "netCDF-4 needs the package netCDF4 or h5netcdf"
        raise OnewayError(f"xarray cannot read {file.name}; {remedy} ({str(fault)[:60]!r})") from None
    names = [str(name) for name, array in arrays.items() if array.ndim]
    require(
        key in names or (key is None and len(names) == 1),
        f"{file.name} holds the arrays {', '.join(names) or 'none'}; key= names the one to read",
    )
    array = arrays[key or names[0]]
    return array.rename(None) if str(array.name).startswith("__") else array


def encoded(dataset: "Dataset") -> Any:
    require(dataset.dtype.kind != "c", f"{dataset.name} is complex, which netCDF cannot hold; use npy")
    try:
        return dataset.to_xarray().to_netcdf(engine="scipy")
    except ValueError as fault:
        raise OnewayError(f"xarray cannot write {dataset.name} as netCDF: {str(fault)[:200]!r}") from None
