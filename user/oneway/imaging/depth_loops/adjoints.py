"""One grid's adjoint fields on their way up, and what each layer adds to the gradient."""

import functools
import weakref
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, X, Y
from oneway.imaging.depth_loops.wavefields import Wavefields
from oneway.kernels.runtime.native import Kernels
from oneway.kernels.runtime.tape import Action, LevelRows, Recording, Rows, Sweep
from oneway.methods.changed import Changed, DirectObliquity, SmoothObliquity
from oneway.propagation import regridding

imaging, changed = Kernels("imaging"), Kernels("changed")

_CHANGE = -0.005  # Of the slowness. Much less would drown in rounding.

Numbers = tuple[int, ...]  # Of the wavefields that take part: 0 is the source's, if there is one.


class StoredLevels(NamedTuple):
    """Each wavefield at these of the user's levels."""

    fields: list[Array]
    levels: range

    @property
    def first(self) -> int:
        """The grid's own layer below the first level."""
        return self.levels.start // self.levels.step


class Adjoints:
    """What the way up needs beside one grid's wavefields. Pairs are (source, receivers).

    At each level the loop plays `below`, feeds the fields, and plays `above`. It then moves them to the
    grid of the level before, and plays that one's `step_up`.
    """

    def __init__(self, wavefields: Wavefields) -> None:
        # The wavefields keep their adjoints. A strong reference back would delay the freeing of both.
        self._wavefields: Wavefields = weakref.proxy(wavefields)
        self._plane = wavefields.plane
        self._count = 1 if wavefields.source is wavefields.receiver else 2
        self.fields, self._copies = self._new_fields(), self._new_fields()
        self._recordings: dict[tuple[object, ...], Recording] = {}

    def _new_fields(self) -> list[Rows]:
        return [self._plane.field() for _ in range(self._count)]

    def _recorded(self, record: Callable[..., list[Sweep]], *arguments: object) -> Recording:
        key = (
            record.__name__,
            *(
                (one.fields[0].ctypes.data, one.levels) if isinstance(one, StoredLevels) else one
                for one in arguments
            ),
        )
        if key not in self._recordings:
            self._recordings[key] = Recording(record(*arguments))
        return self._recordings[key]

    @functools.cached_property
    def clear(self) -> Recording:
        return Recording(map(self._plane.clear, (*self.fields, *self._copies)))

    def transfer_from(self, below: "Adjoints") -> Recording:
        pairs = zip(self.fields, below.fields, strict=True)
        return Recording(
            sweep
            for own, other in pairs
            for sweep in regridding.transfer(self._plane, own, below._plane, other, transposed=True)
        )

    def below(self, iz: int, numbers: Numbers, stored: StoredLevels) -> list[Action]:
        """For the layer below the user's level iz."""
        raise NotImplementedError

    def above(self, iz: int, numbers: Numbers, stored: StoredLevels, dz: float) -> list[Action]:
        """For the layer above it, which is `dz` thick."""
        return []

    def step_up(self, iz: int, numbers: Numbers) -> list[Action]:
        return []

    def take_gradient(self, layers: slice) -> Array:
        """The sum since the last call, in these layers of the window. It is zero in all others."""
        raise NotImplementedError


class ExactAdjoints(Adjoints):
    """Differentiates each factor of a `Changed` step: half a lens, the method, the terms, and half a lens.

    The stored wavefields go through the layer once more, which gives them between the factors.
    """

    def __init__(self, wavefields: Wavefields) -> None:
        super().__init__(wavefields)
        plane = self._plane
        step = wavefields.changed_stepper or Changed(
            wavefields.planned_stepper, wavefields.slowness, is_smooth=True
        )
        assert isinstance(step.terms, SmoothObliquity)
        self._terms, self._lens = step.terms, step.difference
        self._gradient = np.zeros((plane.medium.grid.z.n, plane.height, plane.width), np.float32)
        self._stepped = self._new_fields()
        turns = max(map(len, self._terms.schedule))
        self._inputs = [self._new_fields() for _ in range(turns)]
        self._outputs = [self._new_fields() for _ in range(turns - 1)]
        # Groups of levels are alike in the layers above them. These must be so in those below too.
        wavefields.also_changes_at(layer - 1 for layer in (*wavefields.stepper.changes, *self._terms.changes))

    def _copy(self, out: list[Rows], fields: list[Rows], numbers: Numbers) -> list[Sweep]:
        return [self._plane.copy(out[number], fields[number]) for number in numbers]

    def _lens_sensitivity(self, first: int, field: Rows | LevelRows, adjoint: Rows) -> Sweep:
        plane = self._plane
        return plane.rows(
            changed.lens_sensitivity(
                gradient=LevelRows(self._gradient[first:]),
                field=field,
                adjoint=adjoint,
                n=plane.width,
                omega=plane.omega,
                damping=plane.damping,
                dz=plane.dz / 2,
            )
        )

    def _restore(self, numbers: Numbers, stored: StoredLevels) -> list[Sweep]:
        return [
            self._plane.copy(self._stepped[number], LevelRows(stored.fields[number])) for number in numbers
        ]

    def _top_lens(self, numbers: Numbers) -> list[Sweep]:
        return [
            self._lens.reading(),
            self._lens.first_half_lens([self._stepped[number] for number in numbers]),
        ]

    def _terms_and_back(self, numbers: Numbers, phase: int) -> list[Sweep]:
        """The wavefields go down through the terms, and the adjoint fields up through the lens and them."""
        terms, directions = self._terms, self._terms.schedule[phase]
        stepped, adjoints = (
            [fields[number] for number in numbers] for fields in (self._stepped, self.fields)
        )
        outputs = [*self._outputs[: len(directions) - 1], self._stepped]
        turns, sweeps = list(zip(directions, self._inputs, outputs, strict=False)), []
        for direction, before, after in turns:
            sweeps += [
                terms.term(direction, stepped, undone=True),
                *self._copy(before, self._stepped, numbers),
            ]
            sweeps.append(terms.term(direction, stepped))
            if after is not self._stepped:
                sweeps += self._copy(after, self._stepped, numbers)
        sweeps.append(self._lens.second_half_lens(adjoints))
        sweeps += [self._lens_sensitivity(0, *pair) for pair in zip(stepped, adjoints, strict=True)]
        for direction, before, after in reversed(turns):
            sweeps += [*self._copy(self._copies, self.fields, numbers), terms.term(direction, adjoints)]
            for number in numbers:
                pairs = (before[number], after[number]), (self._copies[number], self.fields[number])
                sweeps.append(terms.sensitivity(direction, LevelRows(self._gradient), *pairs))
            sweeps.append(terms.term(direction, adjoints, undone=True))
        return sweeps

    def _top_lens_back(self, numbers: Numbers, stored: StoredLevels) -> list[Sweep]:
        adjoints = [self.fields[number] for number in numbers]
        return [
            self._lens.second_half_lens(adjoints),
            *(
                self._lens_sensitivity(stored.first, LevelRows(stored.fields[number]), self.fields[number])
                for number in numbers
            ),
        ]

    def below(self, iz: int, numbers: Numbers, stored: StoredLevels) -> list[Action]:
        layer, level, method = (
            iz // stored.levels.step,
            stored.levels.index(iz),
            self._wavefields.planned_stepper,
        )
        stepped, adjoints = (
            [fields[number] for number in numbers] for fields in (self._stepped, self.fields)
        )
        losses = self._wavefields.losses
        return [
            (self._recorded(self._restore, numbers, stored), level),
            (self._recorded(self._top_lens, numbers), layer),
            *method.step(layer, stepped),
            *(losses[0].step(layer, adjoints, transposed=True) if losses else ()),
            (self._terms.load, layer),
            (self._recorded(self._terms_and_back, numbers, layer % len(self._terms.schedule)), layer),
            *method.step(layer, adjoints, transposed=True),
            (self._recorded(self._top_lens_back, numbers, stored), level),
        ]

    def take_gradient(self, layers: slice) -> Array:
        gradient = self._gradient[layers]
        for axis, span in ((X, self._plane.x), (Y, self._plane.y)):  # The borders repeat the window's edges.
            gradient = np.add.reduceat(gradient, np.searchsorted(span.nearest, np.arange(span.n)), axis)
        self._gradient[layers] = 0
        return gradient


class ApproximateAdjoints(Adjoints):
    """For `DirectObliquity`, whose term makes a wave at an angle t feel ds 1 / cos t times as much.

    That term is applied to the adjoint field for a small change of the whole layer, and what it adds is
    multiplied by the wavefield. This holds as long as ds is smooth over a few samples.
    """

    def __init__(self, wavefields: Wavefields) -> None:
        super().__init__(wavefields)
        plane, slowness = self._plane, wavefields.slowness
        # From the layer above on.
        self._gradient = np.zeros((plane.medium.grid.z.n + 1, plane.y.n, plane.x.n), np.float32)
        self._terms = DirectObliquity(plane, slowness, slowness * np.float32(1 + _CHANGE))
        wavefields.also_changes_at(self._terms.changes)

    def _sensitivity(self, numbers: Numbers, stored: StoredLevels, dz: float | None) -> list[Sweep]:
        plane, inside, is_top = self._plane, (self._plane.y.inside, self._plane.x.inside), dz is None
        one, other, with_term = numbers[0], numbers[-1], self._copies if is_top else self.fields
        call = imaging.sensitivity(
            gradient=LevelRows(self._gradient[stored.first + is_top :]),
            slowness=LevelRows(self._wavefields.slowness[stored.first :]),
            field=LevelRows(stored.fields[one][:, *inside]),
            adjoint=Rows(plane.interior(self.fields[one])),
            changed=Rows(plane.interior(with_term[one])),
            second=LevelRows(stored.fields[other][:, *inside]),
            second_adjoint=Rows(plane.interior(self.fields[other])),
            second_changed=Rows(plane.interior(with_term[other])),
            both=len(numbers) > 1,
            n=plane.x.n,
            omega=plane.omega,
            damping=plane.damping,
            thickness=(dz or plane.dz) / 2,
            inverse_change=1 / _CHANGE,
        )
        return [plane.interior_rows(call)]

    def below(self, iz: int, numbers: Numbers, stored: StoredLevels) -> list[Action]:
        return [(self._recorded(self._sensitivity, numbers, stored, None), stored.levels.index(iz))]

    def above(self, iz: int, numbers: Numbers, stored: StoredLevels, dz: float) -> list[Action]:
        return [(self._recorded(self._sensitivity, numbers, stored, dz), stored.levels.index(iz))]

    @functools.cached_property
    def _copy(self) -> Recording:
        return Recording(map(self._plane.copy, self._copies, self.fields))

    def step_up(self, iz: int, numbers: Numbers) -> list[Action]:
        """From the user's level iz to the one before it, where a copy also takes the Padé term."""
        layer = iz // self._wavefields.coarse_model.coarsening.z - 1
        return [
            *self._wavefields.step_to(iz, [self.fields[number] for number in numbers], transposed=True),
            (self._copy, 0),
            *self._terms.step(layer, [self._copies[number] for number in numbers], transposed=True),
        ]

    def take_gradient(self, layers: slice) -> Array:
        gradient = self._gradient[1:][layers].copy()
        self._gradient[...] = 0
        return gradient
