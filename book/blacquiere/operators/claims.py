"""The thesis's claims about operators, and trials of the three ways to look one up in a table."""

from functools import partial

import numpy as np
from exact import KX, T, ricker, sampled_spectra, shifted

import oneway
from oneway.design import explicit
from oneway.flows import Check, Compute, Flow, Table, exceeds
from oneway.flows.measures import correlation, is_about

Compute("unaliased", None, partial(sampled_spectra, 1))
Check(
    "fig2-3-3",
    "A small step aliases the operator, which then amplifies.",
    "aliased",
    lambda spectra: spectra[:2, KX.n // 2],
    lambda large, small: abs(large - 1) < 0.01 < small - 1,
    "Vertical waves are multiplied by {:.3f} in a step of 10 m, and by {:.3f} in one of 2.5 m",
    control=("Samples 1 m apart", "unaliased"),
)


def likeness_to_finest(finest, *sections):
    return [correlation(finest.reshape(len(section), -1, T.n).mean(axis=1), section) for section in sections]


Compute("shifted10", "data10", partial(shifted, 10))
Check(
    "fig3-1-1",
    "Operator aliasing is most visible at 10 m.",
    "down2 down5 down10",
    likeness_to_finest,
    lambda five, ten: five > 0.99 and ten < 0.9,
    "The correlation with the result at 2.5 m is {:.3f} at 5 m, and {:.3f} at 10 m",
    control=("Phase shift at 10 m, where only the data are aliased", "down2 down5 shifted10"),
)

for table, design in [
    ("short-smoothed", "size=5 design=smoothed"),
    ("short-optimised", "size=5 design=optimised damping=0.05"),
    ("damped", "size=25"),
]:
    Flow(table, None, f"kirchdesign dx=10 dy=10 dz=10 vmin=2000 fmax=48 twoway=n angle=45 nk=9 {design}")
    Flow(f"{table}-error", table, "kirchdesign table=$SOURCE k=0.15 what=error", stdin=0)


def largest_errors(*errors):
    return [abs(error).max() for error in errors]


for figure, better, worse in [("fig3-4-3c", "smoothed", "truncated"), ("fig3-4-3d", "optimised", "smoothed")]:
    Check(
        figure,
        f"The {better} operator has a smaller phase error than the {worse} one.",
        f"{better}-error {worse}-error",
        largest_errors,
        lambda error, other: exceeds(other, error, 0.2 * other),
        f"To a dip of 45 degrees its largest error is {{:.2g}} rad, against {{:.2g}} rad for the {worse} one",
        control=(f"The {better} operator with 5 by 5 points", f"short-{better}-error {worse}-error"),
    )
Compute("phase-errors", "truncated-error smoothed-error optimised-error damped-error", largest_errors)
Table("designs", "phase-errors", "truncated,smoothed,optimised,optimised with the default damping")

BUDGET = np.pi / 10 / 50  # The thesis's error for one of 50 steps.
FREQUENCIES = (12, 18.75, 27, 36.75, 48)


def half_length(design, floor, freq):
    """The fewest points on each side of the centre that keep the budget to 45 degrees.

    sfkirchdesign sizes a whole table, down to 0 Hz, where no smoothed operator keeps it.
    """
    goal = explicit.Goal.for_angles(2 * np.pi * freq / 2000, (10, 10, 10), (np.sqrt(0.5),) * 2, floor)
    return next(half for half in range(1, 100) if max(goal.errors(design(goal, half, half))) <= BUDGET)


def half_lengths(design, floor):
    return [half_length(design, floor, freq) for freq in FREQUENCIES]


optimised = partial(explicit.optimised, budget=BUDGET, damping=0.05)
Compute("half-optimised", None, partial(half_lengths, optimised, 1))
Compute("half-smoothed", None, partial(half_lengths, explicit.smoothed, 0.3))
Compute("half-unwindowed", None, partial(half_lengths, explicit.smoothed, 1))
Compute("halves", "half-optimised half-smoothed", lambda *halves: np.column_stack([FREQUENCIES, *halves]))
Table("lengths", "halves", "frequency (Hz),optimised,smoothed")
for design in ("optimised", "smoothed"):
    Compute(f"half-{design}-48", f"half-{design}", lambda halves: halves[-1:])
Check(
    "lengths",
    "As a rule of thumb, an optimised operator is half as long as a smoothed one (section 3.4).",
    "half-optimised half-smoothed",
    lambda *designs: [halves.max() for halves in designs],
    lambda optimised, smoothed: is_about(optimised / smoothed, 0.5),
    "To 45 degrees it needs {:.0f} points on each side of its centre, against {:.0f}",
    expected=False,
    control=("A smoothed operator with no amplitude window, in its place", "half-unwindowed half-smoothed"),
    cause="Optimisation saves more than the rule says. A smoothed operator must grow with the wavelength, "
    "as the table of lengths shows, and an optimised one hardly does",
    retest=("The highest frequency alone", "half-optimised-48 half-smoothed-48"),
)

# The look-up. Its savings depend on the steps and the accuracy, which the thesis omits, and get no verdict.
LENGTHS = 2 ** np.arange(3, 12)


def lookup_errors():
    """Rows of a table's length, and the error of an image after 100 steps with each look-up."""
    data = np.outer(np.cos(2 * np.pi * np.arange(32) / 32), ricker(T.coordinates - 0.3, 20))
    velocity = np.full((32, 100), 2000)

    def image(**choices):
        method = oneway.Kirchhoff(angle=45, size=25, **choices)
        return oneway.migrate(data, velocity, method=method, dt=T.d, dz=4, dx=8, fmax=60, xpad=0)

    finest = image(nk=4096)
    misfits = [
        [np.linalg.norm(image(nk=nk, lookup=kind) - finest) for kind in ("nearest", "statistical", "linear")]
        for nk in LENGTHS
    ]
    return np.column_stack([LENGTHS, np.array(misfits) / np.linalg.norm(finest)])


def rounding_errors(steps, draws):
    """The same rows for rounding and statistical rounding, simulated with exact operators evenly spaced in k.

    Each k keeps so many `draws`, and every step takes one of those. With None, each step draws anew.
    """
    random = np.random.default_rng(0)
    k = random.uniform(0.05, 0.35, 20_000)
    rows = []
    for length in 16 * LENGTHS:
        spacing = 0.4 / length
        share = k / spacing % 1
        chance = share if draws is None else np.floor(draws * share + random.random(len(k))) / draws
        rounded_up = steps * np.rint(share), random.binomial(steps, chance)
        phases = [4 * spacing * (count - steps * share) for count in rounded_up]  # Vertical steps of 4 m.
        rows.append([length, *(np.sqrt(np.mean(abs(np.exp(1j * phase) - 1) ** 2)) for phase in phases)])
    return np.array(rows)


def saving(rows, column, row=-1):
    """How many times shorter the look-up in `column` lets a table be, at the error of rounding in `row`."""
    logs = np.log(np.minimum.accumulate(rows[:, [1, column]]))
    rounded, other = (np.interp(-logs[row, 0], -errors, np.log(rows[:, 0])) for errors in logs.T)
    return round(np.exp(rounded - other), 1)


def savings_by_length(rows):
    return [(rows[row, 0], saving(rows, 2, row), saving(rows, 3, row)) for row in (-3, -2, -1)]


def savings_by_steps():
    return [
        (steps, *(saving(rounding_errors(steps, draws), 2) for draws in (None, 8)))
        for steps in (25, 100, 400)
    ]


Compute("lookups", None, lookup_errors)
Table("look-up", "lookups", "operators,rounding,statistical rounding,interpolation")
Compute("by-length", "lookups", savings_by_length)
Table("look-up-savings", "by-length", "operators with rounding,statistical rounding,interpolation")
Compute("by-steps", None, savings_by_steps)
Table("look-up-steps", "by-steps", "depth steps,a new draw at each step,eight stored draws")
