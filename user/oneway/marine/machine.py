"""What the marine programs may use of the machine."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from oneway.core import parameters
from oneway.errors import require
from oneway.scheduling import connection
from oneway.scheduling.tasks import Resources


@contextlib.contextmanager
def for_all_rounds(keywords: dict[str, Any]) -> Iterator[Resources]:
    """The resources that these keywords ask for. A local cluster is started once, and not for each round."""
    resources = parameters.taken(Resources, keywords)
    require(
        resources.checkpoint is None, "the rounds of prediction keep no checkpoint; leave out checkpoint="
    )
    if resources.cluster != "local":
        yield resources
        return
    with connection.connected(resources) as client:
        yield replace(resources, cluster=client.scheduler.address, workers=None, threads=None)
