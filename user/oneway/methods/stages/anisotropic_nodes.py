"""The rocks for which a VTI job tabulates explicit operators: the model's cells on a fine grid."""

import math
from typing import NamedTuple

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array
from oneway.design.vti import Rock
from oneway.earth.medium import Medium
from oneway.kernels.runtime.native import Kernels
from oneway.kernels.runtime.tape import Rows, Sweep
from oneway.methods.plane import Plane

anisotropy = Kernels("media.anisotropy")

_THOMSEN_STEP = 0.01
MOST_NODES, _MOST_CELLS = 4096, 2**19


def _cells(medium: Medium, part: slice, firsts: Array, densities: Array) -> tuple[Array, ...]:
    rock = Rock(*(layers[part] for layers in medium.rock))
    values = 1 / rock.horizontal, rock.epsilon, rock.delta
    return tuple(
        np.rint((one - first) * density).astype(np.int32)
        for one, first, density in zip(values, firsts, densities, strict=True)
    )


class Nodes(NamedTuple):
    """The grid's axes are horizontal slowness, epsilon and delta. `rocks` has those three for each node."""

    firsts: Array
    densities: Array
    of_cells: Array
    rocks: Array

    @classmethod
    def of(cls, medium: Medium, slownesses: Array) -> "Nodes":
        """`slownesses` are as fine as the horizontal ones should be."""
        from scipy.ndimage import distance_transform_edt

        least, most = medium.thomsen_limits
        firsts, spans = np.array([slownesses[0], *least]), np.array([np.ptp(slownesses), *(most - least)])
        steps = np.array([len(slownesses) - 1, *np.ceil(spans[1:] / _THOMSEN_STEP)], float)
        while True:
            sizes, densities = np.ceil(steps).astype(int) + 1, np.ceil(steps) / np.where(spans, spans, 1)
            if math.prod(sizes) <= _MOST_CELLS:
                used = np.zeros(sizes, bool)
                for part in streams.chunks(medium.grid.z.n, medium.slowness[0].size):
                    used[_cells(medium, part, firsts, densities)] = True
                if used.sum() <= MOST_NODES:
                    break
            steps /= 1.25
        # The kernel's rounding may land in a cell beside the one that was marked.
        nearest = distance_transform_edt(~used, return_distances=False, return_indices=True)
        numbers = (np.cumsum(used).reshape(sizes) - 1)[*nearest].astype(np.int32)
        rocks = firsts + np.argwhere(used) / np.where(densities, densities, 1)
        return cls(
            firsts.astype(np.float32), densities.astype(np.float32), np.ascontiguousarray(numbers), rocks
        )

    def locate(self, plane: Plane, out: Rows) -> Sweep:
        """Fill `out` with the node of each point of the loaded layer."""
        return plane.rows(
            anisotropy.locate(
                out=out,
                slowness=plane.slowness,
                epsilon=plane.rock_fields["epsilon"],
                delta=plane.rock_fields["delta"],
                n=plane.width,
                firsts=self.firsts,
                densities=self.densities,
                sizes=np.array(self.of_cells.shape, np.int32),
                nodes=self.of_cells,
            )
        )
