"""A few lines on a file's geometry, to read before migrating it."""

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.io.segy import arrangement
from oneway.io.segy.trace_geometry import TraceGeometry


def _span(values: Array, unit: str = "") -> str:
    low, high = (f"{value:.2f}".rstrip("0").rstrip(".") for value in (values.min() + 0.0, values.max() + 0.0))
    return f"{low if low == high else f'{low} to {high}'} {unit}".strip()


def _axis(axis: Axis) -> str:
    return f"{axis.n} samples, {axis.d:.6g} apart, {axis.extent} {axis.unit}".strip()


def lines(geometry: TraceGeometry, first: Axis | None) -> list[str]:
    live, unit = geometry.live, geometry.unit
    found = {
        "Traces": f"{geometry.count}, "
        f"of which {geometry.dead.sum()} dead and {geometry.auxiliary.sum()} auxiliary"
    }
    if first is not None:
        found[first.label] = _axis(first)
    if geometry.components:
        found["Components"] = ", ".join(geometry.components)
    places = geometry.midpoints()[live]
    if geometry.is_prestack:
        sources, receivers = geometry.places("s")[live], geometry.places("g")[live]
        sizes = np.unique(sources[:, 0] + 1j * sources[:, 1], return_counts=True)[1]
        in_order = np.count_nonzero(np.diff(sources, axis=0).any(axis=1)) == len(sizes) - 1
        found["Shots"] = (
            f"{len(sizes)} of {_span(sizes)} traces, {'sorted by shot' if in_order else 'in another order'}"
        )
        found["Offsets"] = _span(np.linalg.norm(receivers - sources, axis=1), unit)
        places = np.vstack([sources, receivers])
    else:
        axes, traces, _ = arrangement.recognise(geometry)
        if not axes[0].label.startswith(arrangement.COUNTED):
            spacing = " by ".join(f"{abs(axis.d):.6g}" for axis in axes)
            size = " by ".join(str(axis.n) for axis in axes)
            found["Cube" if len(axes) > 1 else "Section"] = (
                f"{size} traces, {spacing} {unit} apart; {(traces < 0).sum()} missing"
            )
    for name, title in (("iline", "Inlines"), ("xline", "Crosslines")):
        if geometry.columns[name].any():
            found[title] = _span(geometry.columns[name][live])
    if not places.any():
        found["Coordinates"] = "none"
    else:
        found["East"], found["North"] = _span(places[:, 0], unit), _span(places[:, 1], unit)
        line = arrangement.principal_line(places)
        along, across = line.from_map(places).T
        found["Best line"] = (
            f"azimuth {line.azimuths[0]:.1f}, {np.ptp(along):.0f} {unit} long, "
            f"with stations up to {abs(across).max():.1f} off it"
        )
    if geometry.has_depths:
        for station, title in (("s", "Source z"), ("g", "Receiver z")):
            found[title] = f"{_span(geometry.depths(station)[live], geometry.depth_unit)} below elevation 0"
    if np.ptp(geometry.delays()[live]):
        found["Delays"] = _span(geometry.delays()[live], "ms")
    return [f"{title + ':':<13}{' '.join(text.split())}" for title, text in found.items()]
