"""How data are cut into independent jobs, and what one thread does with one of them."""

from oneway.imaging.jobs.shots import ShotJobs
from oneway.imaging.jobs.zero_offset import ZeroOffsetJobs

Jobs = ZeroOffsetJobs | ShotJobs  # Both answer the same questions, and `has_shots` tells them apart.
