"""Table-driven recursive Kirchhoff extrapolation."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array, Grid
from oneway.core.parameters import key
from oneway.design.operator_table import KINDS, MOST_ENTRIES, Design, Spacings, Table
from oneway.design.vti import FIELDS, Rock
from oneway.design.vti_tables import design_vti_table
from oneway.earth.medium import Medium
from oneway.errors import require
from oneway.methods.base import Method, Shortcuts
from oneway.methods.guard import GUARD_TEXT
from oneway.methods.layer import Layer
from oneway.methods.plane import BYTES_PER_POINT, Plane
from oneway.methods.stages.anisotropic_nodes import Nodes
from oneway.methods.stages.convolution import DRAWS, Convolution, Lookup
from oneway.methods.stages.phase_shift import half_lens
from oneway.methods.stepper import Stepper

# How many times finer than for linear interpolation the wavenumbers must be, for the same error.
LOOKUPS = {"linear": 1, "statistical": 8, "nearest": 64}
DESIGN_KEYS = ("design", "angle", "size", "maxsize", "error", "steps", "floor", "damping", "nk")

_MOST_NODES = 1024
_DESIGN_BYTES = 60 * memory.MB
_TUNING = 4  # What looking up one operator takes meanwhile, in its own points.
_DESIGNED = "tables that are designed on demand"


def table_spacings(grid: Grid, along: str | None = None) -> Spacings:
    dz, dy, dx = (abs(axis.d) for axis in grid)
    return dz, dy if along == "y" else dx, dy if grid.is_3d and not along else None


def table_for(medium: Medium, wishes: Design, spacings: Spacings, highest_omega: float, steps: int) -> Table:
    kmax = highest_omega * medium.kind.horizontal_slowness_range(medium)[1]
    return design_vti_table(wishes, spacings, kmax, steps, *medium.thomsen_limits)


@dataclass(frozen=True, kw_only=True)
class Kirchhoff(Method):
    """Table-driven explicit operators (Blacquière 1989, chapters 3 and 5).

    Each output point is a convolution with the operator W for its own wavenumber k = omega / v:

        P(x, y, z + dz) = sum over m and n of W(m, n; k(x, y)) P(x - n dx, y - m dy, z).

    The spectrum of W approximates exp(+i kz dz) to `error` / `steps` in amplitude and phase, up to `angle`.
    The vertical delay exp(i k dz) is taken out of the operators, and applied exactly, half before and half
    after. The NumPy form always interpolates linearly between the table's entries. In VTI, v is the
    horizontal velocity, and the table also runs over epsilon and delta.

    Example:
        >>> method = oneway.Kirchhoff(angle=45)
        >>> int(oneway.migrate(data, velocity, dt=0.004, dz=10, dx=10, fmax=40, method=method)[30].argmax())
        20
    """

    angle: float | tuple[float, ...] | None = key(
        None, "Steepest dip, or two for x and y: 60 in 2-D and 50 in 3-D", "degrees", only=_DESIGNED
    )
    size: int | tuple[float, ...] | None = key(
        None, "Odd length, or two; the default is the least that meets the budget", "points", only=_DESIGNED
    )
    maxsize: int | tuple[float, ...] | None = key(
        None, "Longest operator to try: 101 in 2-D and 35 in 3-D", "points", only="designs without size="
    )
    error: float | None = key(
        None, "Amplitude and phase error allowed after steps=; pi/10 if not given", above=0, only=_DESIGNED
    )
    steps: int | None = key(
        None, "Steps that share error=; the default is the model's, and at least 50", above=0, only=_DESIGNED
    )
    design: str = key("optimised", "optimised, smoothed or truncated", choices=KINDS, only=_DESIGNED)
    floor: float | None = key(
        None,
        "Amplitude window: the most allowed at Nyquist; 1, or 0.3 for design=smoothed",
        least=0,
        most=1,
        only=_DESIGNED,
    )
    damping: float | None = key(
        None,
        "Weight of evanescent decay: 25 in 2-D and 5 in 3-D. Less is shorter",
        above=0,
        only="design=optimised",
    )
    nk: int | None = key(
        None,
        "Operators in the table; the default keeps interpolation within the budget",
        least=2,
        most=MOST_ENTRIES,
        only=_DESIGNED,
    )
    lookup: str = key(
        "linear", "Between table entries: linear, nearest or statistical", choices=tuple(LOOKUPS)
    )
    seed: int = key(0, "Seeds the draws of lookup=statistical", least=0, only="lookup=statistical")
    along: str | None = key(None, "x or y: extrapolate each line of a 3-D job by itself", choices=("x", "y"))
    table: Table | None = key(None, "A stored table, in place of a design on demand")
    guard: bool = key(True, GUARD_TEXT)

    supports = ("isotropic", "vti")
    scratch_fields = 3
    _fewest_steps: ClassVar[int] = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.wishes()

    def wishes(self) -> Design:
        """What the table is designed for."""
        return Design(kind=self.design, **{name: getattr(self, name) for name in DESIGN_KEYS[1:]})

    def step(self, field: Array, layer: Layer) -> Array:
        return self._tabled(layer.medium, float(abs(layer.omega).max())).step(field, layer)

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        return self._tabled(layer.medium, float(abs(layer.omega).max())).step_transposed(field, layer)

    def key_situations(self, medium: Medium) -> dict[str, object]:
        return {
            _DESIGNED: self.table is None,
            "designs without size=": self.table is None and self.size is None,
            "design=optimised": self.table is None and self.design == "optimised",
            "lookup=statistical": self.lookup == "statistical",
        }

    def kernel_stepper(self, plane: Plane) -> Stepper:
        return self._tabled(plane.medium, float(plane.omega.max())).kernel_stepper(plane)

    def allowed_shortcuts(self) -> Shortcuts:
        """Beyond `angle`, an operator does whatever its design left free.

        That differs from grid to grid, and does not continue to complex frequencies. But the usual operator
        of a cube is too short to carry a wave far sideways in one step.
        """
        is_usual = self.wishes() == Design() and self.table is None and self.along is None
        return Shortcuts(
            complex_frequencies=False, other_spacings=False, longer_steps=False, drops_flat_waves=is_usual
        )

    @property
    def is_designed_freely(self) -> bool:
        return self.table is None and self.size is None and self.nk is None

    def bytes_to_design(self) -> float:
        return 0 if self.table else _DESIGN_BYTES

    def for_line_sources(self) -> Method:
        return _ForSources(**vars(self)) if self.is_designed_freely and type(self) is Kirchhoff else self

    def prepared_for(self, medium: Medium, highest_omega: float) -> Method:
        return self._tabled(medium, highest_omega)

    def _tabled(self, medium: Medium, highest_omega: float) -> "_Tabled":
        require(medium.grid.is_3d or self.along != "y", "along=y needs a 3-D model")
        spacings, span = (
            table_spacings(medium.grid, self.along),
            medium.kind.horizontal_slowness_range(medium),
        )
        kmax = highest_omega * span[1]
        steps = max(medium.grid.z.n + medium.levels_below, self._fewest_steps)
        table = self.table or table_for(medium, self.wishes(), spacings, highest_omega, steps)
        for name, axis, low, high in zip(FIELDS, table.thomsen_axes, *medium.thomsen_limits, strict=True):
            require(
                axis.o - 1e-4 <= low and high <= axis.last + 1e-4,
                f"the table is for {name} from {axis.extent}, but the model has {low:.4g} to {high:.4g}; "
                "leave table= out to design one",
            )
        have, need = (
            ", ".join(f"d{a}={d:.6g}" for a, d in zip("zxy", s, strict=True) if d)
            for s in (table.spacings, spacings)
        )
        fits = np.allclose([d or 0 for d in table.spacings], [d or 0 for d in spacings], rtol=1e-4, atol=0)
        require(fits, f"the table is for {have}, but the model has {need}; leave table= out to design one")
        reach = table.wavenumbers[-1]
        require(
            kmax <= reach * (1 + 1e-5),
            f"the table ends at k={reach:.4g}, but this job needs {kmax:.4g}; "
            f"use fmax={highest_omega * reach / kmax / (2 * np.pi):.4g} or a longer table",
        )
        # Rounding to a node costs a quarter of the budget at the steepest angle.
        slope = 1 / math.cos(math.radians(max(table.angles))) - 1 if self.lookup == "linear" else 1
        nodes = highest_omega * (span[1] - span[0]) * spacings[0] * slope * 2 / table.budget
        slownesses = np.linspace(*span, min(math.ceil(nodes) + 1, _MOST_NODES))
        rocks = Nodes.of(medium, slownesses) if medium.kind.fields else None
        lookup = Lookup(
            kind=self.lookup,
            refinement=1 if self.table or self.nk else LOOKUPS[self.lookup],
            seed=self.seed,
            slownesses=rocks.rocks[:, 0] if rocks else slownesses,
            nodes=rocks,
        )
        return _Tabled(table, lookup, self.along)


class _ForSources(Kirchhoff):
    """A shallow model's loose budget would leave the waves beyond `angle` as ghosts of several percent."""

    _fewest_steps = 300


@dataclass(frozen=True, eq=False)
class _Tabled(Method):
    """The method with its table."""

    table: Table
    lookup: Lookup
    along: str | None

    def _convolve(self, field: Array, layer: Layer, transposed: bool) -> Array:
        operators = self.table.without_delay()
        if self.along == "y":
            operators = operators.swapaxes(1, 2)
        rock = Rock(*np.broadcast_arrays(*layer.rock))
        entries, shares = self.table.mixture(
            *self.table.locate(layer.omega / rock.horizontal), rock.epsilon, rock.delta
        )
        field, result = half_lens(field, layer), np.zeros(field.shape, complex)
        _, rows, columns = operators.shape  # Of one quadrant.
        for m in range(1 - rows, rows):
            for n in range(1 - columns, columns):
                weight = (operators[:, abs(m), abs(n)][entries] * shares).sum(axis=-1)
                if transposed:
                    result += np.roll(weight * field, (-m, -n), axis=(1, 2))
                else:
                    result += weight * np.roll(field, (m, n), axis=(1, 2))
        return half_lens(result, layer)

    def step(self, field: Array, layer: Layer) -> Array:
        return self._convolve(field, layer, transposed=False)

    def step_transposed(self, field: Array, layer: Layer) -> Array:
        return self._convolve(field, layer, transposed=True)

    def steepest_dip(self) -> float:
        return max(self.table.angles)

    def bytes_of_tables(self, medium: Medium) -> float:
        rows = (DRAWS if self.lookup.kind == "statistical" else 1) * len(self.lookup.slownesses)
        return rows * (self.table.operators[0].size + _TUNING) * BYTES_PER_POINT + self.table.operators.nbytes

    def for_a_section(self, axis: str) -> Method:
        return replace(self, along=None, table=self.table.section(axis))

    def kernel_stepper(self, plane: Plane) -> Stepper:
        return Convolution(plane, self.table, self.lookup, along_y=self.along == "y")
