"""Trace headers for stations that were given as points in a model."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from oneway.core import units
from oneway.core.grids import Array
from oneway.core.maps import MapFrame
from oneway.io.grid_headers import as_rows, finest_scale, on_map, place_words
from oneway.io.segy.header_tables import TraceHeaders


def trace_headers(
    gathers: Callable[[], Iterable[tuple[Array, Array]]], count: int, frame: MapFrame
) -> TraceHeaders:
    """The headers of `gathers` of at most one source and its receivers, each (x, y, z) in the `frame`."""
    unit = units.metres_or_feet(frame.unit)
    factor, frame = units.length_factor(frame.unit, unit, ""), frame.in_unit(unit)

    def pairs() -> Iterator[Array]:
        """As (source or receiver, trace, coordinate)."""
        for sources, receivers in gathers():
            yield factor * np.stack(np.broadcast_arrays(sources if len(sources) else receivers, receivers))

    def parts() -> Iterator[Array]:
        extremes = [(abs(on_map(frame, one[..., :2])).max(), abs(one[..., 2]).max()) for one in pairs()]
        (scale, depth_scale), first = map(finest_scale, np.max(extremes, axis=0)), 0
        for number, stations in enumerate(pairs(), 1):
            (source, receiver), channels = on_map(frame, stations[..., :2]), 1 + np.arange(stations.shape[1])
            along, across, _ = (stations[1] - stations[0]).T
            source_depth, receiver_depth = depth_scale * stations[..., 2]
            words = place_words(source, receiver, scale, frame)
            words |= {"tracl": first + channels, "tracr": first + channels, "trid": 1}
            words |= {
                "fldr": number,
                "tracf": channels,
                "offset": np.copysign(np.hypot(along, across), along),
            }
            words |= {
                "scalel": -depth_scale,
                "sdepth": source_depth.clip(min=0),
                "selev": -source_depth.clip(max=0),
                "gelev": -receiver_depth,
            }
            yield as_rows(words, len(channels)).astype(np.int32)
            first += len(channels)

    return TraceHeaders.noted(parts, count, "the modelled data", {"map_unit": unit})
