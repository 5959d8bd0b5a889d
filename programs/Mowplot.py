"""Draw a section, a velocity model, cuts through a cube, or curves, as PNG or PDF. No display is needed.

< image.rsf sfowplot title="Salt" > image.png
< cube.rsf sfowplot cut1=750 format=pdf > cube.pdf
< table.rsf sfowplot kind=table > table.png
< traces.rsf sfowplot kind=map vel=vel.rsf > map.png
< image.rsf sfowplot vel=vel.rsf > overlay.png
< angles.rsf sfowplot kind=gathers > gathers.png

Axes and labels come from the header. Data of one sign, such as velocity, get colours and a scale bar.
kind=slices draws only the cuts that are named, kind=panels each section, and kind=graph each trace.
Angle gathers go side by side (kind=gathers), or give amplitude against angle at the depths cut1= (kind=ava),
or the velocity's error (kind=moveout). cut2= picks their places in x, and cut3= their line of a 3-D survey.
"""

import sys

import oneway
from oneway import rsf
from oneway.cli import datasets, keys, program
from oneway.core import system, writing
from oneway.core.parameters import declarations
from oneway.errors import require
from oneway.io.dataset import RsfDataset
from oneway.io.segy.header_tables import TraceHeaders
from oneway.plots.options import OF_HEADERS, PlotKeys
from oneway.rsf import descriptors


@program.entry(*declarations(PlotKeys), first=("title", "kind", "pclip"))
def main(par: rsf.Par) -> None:
    from oneway.plots import figures  # matplotlib would slow the help page.

    form = par.string("format")  # png or pdf; the default follows the output's name, or is png
    dpi = par.int("dpi", 110)  # Dots per inch
    png = par.string("png")  # Also write a PNG file of this name
    names = par.string("more")  # Further files to draw beside the input, separated by commas
    model = par.file("vel")  # The model: its colours over a section, or its outline on a map
    require(png is None or png.endswith(".png"), f"png={png} must end in .png")
    par.output_path("png")
    par.files.writes(1, "the output")
    require(not system.is_terminal(sys.stdout), "the output is a terminal; send the picture to a file with >")
    form = form or ("pdf" if str(descriptors.path_of(1)).lower().endswith(".pdf") else "png")

    given = keys.values(par, declarations(PlotKeys))
    data = TraceHeaders.of_table(par.stdin()) if given.get("kind") in OF_HEADERS else datasets.stdin(par)
    more = [RsfDataset(par.dataset(path, "more")) for path in (names.split(",") if names else ())]
    figure = oneway.plot(data, over=RsfDataset(model) if model else None, more=more, **given)
    with figures.settings():
        sys.stdout.buffer.write(figures.render(figure, form.lower(), dpi))
        if png:
            with writing.replacing(png, f"png={png}") as file:
                file.write(figures.render(figure, "png", dpi))
