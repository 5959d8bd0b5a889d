"""What a notebook shows of an object that has axes."""

import html
from collections.abc import Sequence

from oneway.core.grids import Axis
from oneway.core.maps import MapFrame


def as_html(kind: str, facts: Sequence[str], axes: Sequence[Axis], frame: MapFrame | None = None) -> str:
    """A line of facts above a table of axes, for a notebook."""
    rows = [("Axis", "Samples", "Step", "Extent", "Unit")]
    rows += [(axis.label, str(axis.n), f"{axis.d:g}", axis.extent, axis.unit) for axis in axes]
    table = "".join("<tr><td>" + "</td><td>".join(map(html.escape, row)) + "</td></tr>" for row in rows)
    place = "on the map from ({:.10g}, {:.10g})".format(*frame.origin) if frame else ""
    return f"<b>{kind}</b>: {html.escape(', '.join(filter(None, [*facts, place])))}<table>{table}</table>"
