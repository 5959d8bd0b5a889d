"""How data are cut into independent tasks, and what one thread does with one of them."""

from oneway.imaging.tasks.shots import ShotTasks
from oneway.imaging.tasks.zero_offset import ZeroOffsetTasks

Tasks = ZeroOffsetTasks | ShotTasks  # Both answer the same questions, and `has_shots` tells them apart.
