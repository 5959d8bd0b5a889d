"""How to use a machine's threads: on separate tasks, or together on the rows of one.

No choice here changes the image.
"""

from oneway.core import memory
from oneway.core.grids import ceil_div
from oneway.imaging.plan import Plan
from oneway.imaging.tasks import Tasks
from oneway.scheduling.tasks import Staffing

_TASKS_IN_TURN = 4  # With fewer for each team, the last ones leave many threads idle.
_ROWS_FOR_A_MEMBER = 8  # With fewer, a team spends its time on waiting for the end of each sweep.
_MOST_NEIGHBOURS, _BYTES_OF_A_RUN = 8, 16 * memory.MB


def candidates(plan: Plan, tasks: Tasks, threads: int, forward: bool, task_bytes: float) -> list[Staffing]:
    """The fastest first, and then those that need less and less memory.

    `task_bytes` are a task's traces and result.
    """
    count = tasks.count(plan)
    at_once, largest_team = min(threads, count), 1
    if plan.in_teams:
        largest_team = max(min(tasks.task_window(plan, plan.aperture)) // _ROWS_FOR_A_MEMBER, 2)
        at_once = min(max(count // _TASKS_IN_TURN, ceil_div(threads, largest_team)), at_once)
    if plan.in_slabs and not forward:  # The slabs go straight into the image, so tasks must take turns.
        at_once = 1
    # Python's share of a task holds up the others only where there are many.
    neighbours = min(at_once // 4, count // (_TASKS_IN_TURN * at_once), _BYTES_OF_A_RUN // max(task_bytes, 1))
    found = [
        Staffing(
            at_once, min(threads // at_once, largest_team), int(min(max(neighbours, 1), _MOST_NEIGHBOURS))
        )
    ]
    return found + [Staffing(fewer, min(threads // fewer, largest_team)) for fewer in range(at_once, 0, -1)]
