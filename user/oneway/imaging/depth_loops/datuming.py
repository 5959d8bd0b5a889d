"""Datuming: the way down to one depth, and the way back up from it."""

from oneway.core.grids import Array
from oneway.imaging.depth_loops.base import Actions, DepthLoop, LevelGroup, Slabs
from oneway.kernels.runtime.tape import Action, Recording, Rows, Tape
from oneway.methods.plane import Plane, pointwise
from oneway.methods.pspi import PSPI
from oneway.propagation.grid_schedules import GridSchedule


class DatumingLoop(DepthLoop):
    """Takes the data down to the datum, or a wavefield up from it."""

    def _above_datum(self, schedule: GridSchedule) -> list[LevelGroup]:
        return self.level_groups(schedule, end=int(self.plan.datum or 0) + 1)

    def _steps_to_datum(self, schedule: GridSchedule, receivers: bool) -> Actions:
        """Shots give zero-offset data as the product of the two wavefields (Blacquière 1989, eq. 4.14)."""
        here, plane = self.surface_fields, self.surface_fields.plane
        arrive = self.arrive if receivers else self.source_alone
        actions = [action for group in self._above_datum(schedule) for action in group.repeated(arrive)]
        fields = [here.source] if self.sources else []
        actions += self._last_step([*fields, here.receiver] if receivers else fields)
        if self.sources:
            receiver, partner = Rows(plane.interior(here.receiver)), Rows(plane.interior(here.partner))
            product = plane.interior_rows(pointwise.multiply(field=receiver, factors=partner, n=plane.x.n))
            actions += [(here.make_partner, 0), (Recording([product]), 0)]
        return actions

    def _last_step(self, fields: list[Rows], transposed: bool = False) -> list[Action]:
        """From the level above the datum down to it, by PSPI, which needs no design for a thin layer."""
        (iz, fraction), plane = divmod(self.plan.datum or 0, 1), self.surface_fields.plane
        if not fraction:
            return []
        thin = Plane(plane.medium.layer(int(iz), fraction * plane.dz), plane.pad)
        thin.omega = plane.omega
        return PSPI().stepper(thin).step(0, fields, transposed)

    def _to_datum(self, schedule: GridSchedule) -> Slabs:
        return [(Tape(self._steps_to_datum(schedule, receivers=True)), range(0))]

    def to_datum(self, block: int, spectra: Array) -> Array:
        """The wavefield at the datum, over the window."""
        [(tape, _)] = self.start_block(block, spectra, self._to_datum)
        tape.play()
        return self.surface_fields.plane.interior(self.surface_fields.receiver)

    def _from_datum(self, schedule: GridSchedule) -> Slabs:
        actions: Actions = [
            *self._steps_to_datum(schedule, receivers=False),
            *self._last_step([self.surface_fields.receiver], transposed=True),
        ]
        for group in reversed(self._above_datum(schedule)):
            actions += group.repeated(self.leave, upwards=True)
        return [(Tape(actions), range(0))]

    def from_datum(self, block: int, wavefield: Array) -> Array:
        """The transpose of `to_datum`."""
        [(tape, _)] = self.start_block(block, None, self._from_datum)
        self.surface_fields.plane.interior(self.surface_fields.receiver)[...] = wavefield
        tape.play()
        return self.receivers.recorded()
