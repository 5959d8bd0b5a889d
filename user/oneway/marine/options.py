"""The parameters of marine shots."""

from dataclasses import dataclass

from oneway.core.parameters import Group, key


@dataclass(frozen=True)
class WaterKeys(Group):
    source: str = key(
        "line",
        "point for field shots; line for those of a 2-D modeller. A 3-D survey has point sources",
        choices=("line", "point"),
    )
    vwater: float | None = key(
        None,
        "Velocity of the water; the default is 1500 m/s, or up to 4% off that if the direct wave says so",
        "stations' unit per s",
        above=0,
    )

    subject = "Water"


@dataclass(frozen=True)
class RemovalKeys(Group):
    predict: str | None = key(
        None,
        "What predicts the multiples: data (SRME), the default for a 2-D streamer line; or image, with vel=",
        choices=("data", "image"),
    )

    subject = "Multiples"
