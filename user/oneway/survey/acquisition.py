"""How data were recorded: gathers of sources and receivers, a time axis and a wavelet."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from oneway.core.grids import Axis
from oneway.core.parameters import number, shown, whole_number
from oneway.core.signatures import checks_arguments
from oneway.earth import shear
from oneway.earth.model import Model
from oneway.errors import require
from oneway.io import reading
from oneway.io.dataset import Dataset, accepted
from oneway.io.displays import as_html
from oneway.survey import recorded
from oneway.survey.gathers import Gather, Section, Shots, check_wavelet
from oneway.survey.recorded import Recorded
from oneway.survey.station_keys import StationKeys
from oneway.survey.wavelets import Source


def _time_axis(nt: int, dt: float, t0: float) -> Axis:
    require(whole_number("nt", nt) > 0, f"nt={nt} must be positive")
    require(number("dt", dt) > 0, f"the time step dt={dt:g} must be positive")
    return Axis(int(nt), float(dt), number("t0", t0), "Time", "s")


class Acquisition:
    """A sequence of gathers, which may differ in size.

    The data are (gather, receiver, t) if all gathers have equally many receivers. Otherwise they are
    (trace, t), one gather after another.

    Args:
        gathers: A list of `Gather`. Either all have sources, or none has.
        nt, dt, t0: The number of time samples, their step and the first one's time, in seconds.
        wavelet: What the sources emit: a `Ricker` or a `Wavelet`. Zero offset needs none.

    Attributes:
        time: The time axis.

    Example:
        >>> gather = oneway.Gather(receivers=np.arange(0, 500, 25), sources=[250])
        >>> len(oneway.Acquisition([gather], nt=200, dt=0.004, wavelet=oneway.Ricker(15)))
        1
    """

    recorded: Recorded | None = None  # Not public. How the traces lie in the file that it was made from.

    @checks_arguments()
    def __init__(
        self, gathers: Sequence[Gather], *, nt: int, dt: float, t0: float = 0.0, wavelet: Source | None = None
    ) -> None:
        listed = isinstance(gathers, Sequence) and len(gathers) > 0
        require(listed and isinstance(gathers[0], Gather), "gathers= must be a list of at least one Gather")
        if wavelet is not None:
            check_wavelet(wavelet)
        self.time, self.wavelet = _time_axis(nt, dt, t0), wavelet
        self.geometry: Sequence[Gather] | Section | Shots = gathers

    @classmethod
    def _of(
        cls, geometry: Sequence[Gather] | Section | Shots, time: Axis, wavelet: Source | None
    ) -> "Acquisition":
        acquisition = cls.__new__(cls)
        acquisition.geometry, acquisition.time, acquisition.wavelet = geometry, time, wavelet
        return acquisition

    @classmethod
    @checks_arguments()
    def zero_offset(
        cls, *, nt: int, dt: float, t0: float = 0.0, x: Axis | None = None, y: Axis | None = None
    ) -> "Acquisition":
        """A section or cube, ([y,] x, t).

        It lies on the model's traces, unless `x` and `y` give its own axes.

        Example:
            >>> oneway.Acquisition.zero_offset(nt=251, dt=0.004, x=Axis(30, 20)).time.last
            1.0
        """
        for name, axis in {"x": x, "y": y}.items():
            require(
                isinstance(axis, Axis | None),
                f"{name}={shown(axis)} must be an Axis(n, d, o) from oneway.rsf",
            )
        return cls._of(Section(y, x), _time_axis(nt, dt, t0), None)

    @classmethod
    @checks_arguments()
    def from_shots(cls, shots: Shots, *, nt: int, dt: float, t0: float = 0.0) -> "Acquisition":
        """One gather for each of the `Shots`. The data are (shot, receiver, t).

        Example:
            >>> shots = oneway.Shots([200, 400], np.arange(0, 600, 20), oneway.Ricker(15))
            >>> len(oneway.Acquisition.from_shots(shots, nt=200, dt=0.004))
            2
        """
        require(isinstance(shots, Shots), f"shots={shown(shots)} must be a Shots")
        return cls._of(shots, _time_axis(nt, dt, t0), shots.wavelet)

    @classmethod
    @checks_arguments(StationKeys)
    def from_headers(
        cls,
        data: Dataset,
        model: Model,
        *,
        wavelet: Source | None = None,
        sou: Dataset | str | os.PathLike[str] | None = None,
        rec: Dataset | str | os.PathLike[str] | None = None,
        resize: bool = False,
        **keywords: Any,
    ) -> "Acquisition":
        """The acquisition that a dataset describes, by its trace headers or else by its axes.

        The stations are brought from the map to the model's coordinates and unit. The traces may be in any
        order, and a `Migration` takes them and gives them in that order.

        Args:
            wavelet: With it the data are shots, and without it zero offset.
            sou, rec: Files of coordinates, for shots that have no trace headers.
            resize: For modelling: `sou` and `rec` decide the number of traces, and the data only the rest.
            **keywords: The geometry's keys in docs/parameters.md, such as `sz`, `rz`, `topo` and `component`.

        Raises:
            OnewayError: If the stations cannot be placed in the model.

        Example:
            >>> model = oneway.Model.read("vel.sgy").extend(top=-140)
            >>> shots = oneway.read("shots.sgy")
            >>> acquisition = oneway.Acquisition.from_headers(shots, model, wavelet=oneway.Ricker(20))
            >>> len(acquisition) == len(set(shots.headers["fldr"]))
            True
        """
        data = accepted(data, "data")
        require(isinstance(model, Model), f"model={shown(model)} must be a oneway.Model")
        if wavelet is not None:
            check_wavelet(wavelet)
        sou, rec = (
            None if given is None else reading.as_dataset(given, name)
            for name, given in {"sou": sou, "rec": rec}.items()
        )
        are_converted = any(name in model.layers for name in shear.FIELDS)
        found = recorded.read(
            data, model.header, wavelet, StationKeys(**keywords), (sou, rec), resize, are_converted
        )
        time = found.order.time if found.order else found.data.time
        acquisition = cls._of(found.geometry, _time_axis(time.n, time.d, time.o), wavelet)
        acquisition.recorded = found
        return acquisition

    @property
    def _facts(self) -> list[str]:
        gathers = f"{len(self)} {'shot' if self.wavelet else 'gather'}{'s' * (len(self) > 1)}"
        signal = f"a wavelet of {self.wavelet.main_frequency:.3g} Hz" if self.wavelet else "zero offset"
        return [signal] if isinstance(self.geometry, Section) else [gathers, signal]

    def __repr__(self) -> str:
        return f"<Acquisition: {', '.join(self._facts)}; times {self.time.extent} s>"

    def _repr_html_(self) -> str:
        lateral = [axis for axis in self.geometry if axis] if isinstance(self.geometry, Section) else []
        return as_html(
            "Acquisition",
            self._facts,
            self.recorded.data.axes[::-1] if self.recorded else [*lateral, self.time],
        )

    def __len__(self) -> int:
        if isinstance(self.geometry, Section):
            return 1
        if isinstance(self.geometry, Shots):
            return len(np.atleast_1d(self.geometry.sources))
        return len(self.geometry)
