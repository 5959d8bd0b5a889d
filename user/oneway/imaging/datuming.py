"""Datuming: the way down to one depth, and the way back up from it."""

from oneway.extrapolators.plane import Plane, pointwise
from oneway.extrapolators.pspi import PSPI
from oneway.grids import Array
from oneway.imaging.routes import Route
from oneway.imaging.traversal import Run, Traversal
from oneway.kernels.tape import Action, Recording, Repeat, Rows, Tape


class Datuming(Traversal):
    def _above_datum(self, route: Route) -> list[Run]:
        return list(self._runs(route, end=int(self._plan.datum or 0) + 1))

    def _to_datum(self, route: Route, receivers: bool) -> list[Action | Repeat]:
        """Shots give zero-offset data as the product of the two wavefields (Blacquière 1989, eq. 4.14)."""
        here, plane = self._first, self._first.plane
        arrive = self._arrive if receivers else self._source_alone
        actions = [action for run in self._above_datum(route) for action in run.repeated(arrive)]
        fields = [here.source] if self._sources else []
        actions += self._last_step([*fields, here.receiver] if receivers else fields)
        if self._sources:
            receiver, partner = Rows(plane.interior(here.receiver)), Rows(plane.interior(here.partner))
            product = plane.interior_rows(pointwise.multiply(field=receiver, factors=partner, n=plane.x.n))
            actions += [(here.make_partner, 0), (Recording([product]), 0)]
        return actions

    def _last_step(self, fields: list[Rows], transposed: bool = False) -> list[Action]:
        """From the level above the datum down to it, by PSPI, which needs no design for a thin layer."""
        (iz, fraction), plane = divmod(self._plan.datum or 0, 1), self._first.plane
        if not fraction:
            return []
        thin = Plane(plane.medium.layer(int(iz), fraction * plane.dz), plane.pad)
        thin.omega = plane.omega
        return PSPI()._stepper(thin).step(0, fields, transposed)

    def down_to_datum(self, block: int, spectra: Array) -> Array:
        """The wavefield at the datum, over the window."""
        self._start(block, spectra, lambda route: [Tape(self._to_datum(route, receivers=True))])[0].play()
        return self._first.plane.interior(self._first.receiver)

    def _from_datum(self, route: Route) -> list[Tape]:
        actions = [
            *self._to_datum(route, receivers=False),
            *self._last_step([self._first.receiver], transposed=True),
        ]
        for run in reversed(self._above_datum(route)):
            actions += run.repeated(self._leave, upwards=True)
        return [Tape(actions)]

    def up_from_datum(self, block: int, wavefield: Array) -> Array:
        """The transpose of `down_to_datum`."""
        (tape,) = self._start(block, None, self._from_datum)
        self._first.plane.interior(self._first.receiver)[...] = wavefield
        tape.play()
        return self._receivers.recorded()
