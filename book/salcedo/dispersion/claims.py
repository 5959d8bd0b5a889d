"""The thesis's claims about dispersion, with the operators that serve as their controls and retests.

A table's rows start with p and end with the maximum dip.
"""

from functools import partial

import curves
import numpy as np

from oneway.flows import Check, Compute, Flow

ratios = 0.025 * np.arange(1, 40)
every_p = "p=" + ",".join(f"{p:g}" for p in ratios)


def dips_between(rows, low, high):
    return rows[(rows[:, 0] > low - 1e-6) & (rows[:, 0] < high + 1e-6), -1]


Flow("heuristic-half", None, "padeopt what=dips preset=amazonas p=0.5")
Flow("theoretical-half", None, "padeopt what=dips terms=3 alpha=45 sigma=1,1,1 p=0.5")
Check(
    "fig3-5",
    "With sigma = 1 + p^3 the error reaches 1% at 38.94 degrees.",
    "heuristic-half",
    lambda row: row[1],
    lambda dip: abs(dip - 38.94) < 0.1,
    "It does so at {:.2f} degrees",
    control=("Sigma = 1 + p + p^2", "theoretical-half"),
)

Flow("three45", None, f"padeopt what=table terms=3 alpha=45 {every_p}")
Flow("three45-theoretical", None, f"padeopt what=dips terms=3 alpha=45 sigma=1,1,1 {every_p}")
Check(
    "fig3-8",
    "The optimal sigma reaches steeper dips than 1 + p^3.",
    "three45 amazonas",
    lambda best, other: min(best[:, -1] - other[:, -1]),
    lambda gain: gain > 0,
    "At a rotation of 45 degrees, its least gain in dip is {:.1f} degrees",
    control=("Sigma = 1 + p + p^2", "three45-theoretical amazonas"),
)

Flow("one45", None, f"padeopt what=table terms=1 alpha=45 {every_p}")
Compute("one-from-0-6", "one", lambda rows: rows[rows[:, 0] > 0.59])
Check(
    "fig3-9",
    "One term at 10 degrees exceeds 65 degrees of dip for p from 0.45.",
    "one",
    lambda rows: dips_between(rows, 0.45, 1).min(),
    lambda dip: dip > 65,
    "The least dip in that range is {:.1f} degrees",
    expected=False,
    control=("A rotation of 45 degrees", "one45"),
    cause="The sentence rounds up. The thesis's own Table 3.1 has 63.96 degrees at p = 0.45, "
    "and passes 65 at p = 0.6",
    retest=("The range that its table supports, from p = 0.6", "one-from-0-6"),
)

for alpha in (25, 26):
    Flow(f"two{alpha}", None, f"padeopt what=table terms=2 alpha={alpha} {every_p}")
Check(
    "fig3-13",
    "The valley in the two-term curve closes at 27 degrees.",
    "two26 two",
    lambda *tables: [max(np.diff(dips_between(rows, 0.5, 0.8)).max(), 0) for rows in tables],
    lambda before, after: before > 0 and after == 0,
    "The curve climbs out of it by {:.1f} degrees with one degree less of rotation, and then by {:.1f}",
    control=("A rotation of 26 degrees", "two25 two26"),
)

for number, other, claim, order in [
    (14, 15, "1 + p + p^2 beats 1 + p^3", (0, 1, 2)),
    (15, 14, "1 + p^3 wins", (0, 2, 1)),
]:
    Check(
        f"fig3-{number}",
        f"Of the simple functions, {claim}; the optimal sigma beats both.",
        f"dips{number}",
        lambda dips: dips.mean(axis=1),
        lambda *means, order=order: tuple(np.argsort(means)[::-1]) == order,
        "The mean dip in degrees is {:.1f} (optimal), {:.1f} (1 + p + p^2) and {:.1f} (1 + p^3)",
        control=("The other number of terms", f"dips{other}"),
    )


def crossing(rows, one_term):
    """The least p at which an operator is not ahead of one term, and the greatest at which it is."""
    ahead = rows[:, -1] > one_term[:, -1]
    return ratios[~ahead].min(initial=1), ratios[ahead].max(initial=0)


Check(
    "fig3-15",
    "Two terms at 27 degrees reach steeper dips than one at 10 only for p up to 0.7, to that one decimal.",
    "two one",
    crossing,
    lambda *ends: all(abs(p - 0.7) < 0.05 + 1e-6 for p in ends),
    "They first fall behind at p = {:.3f}, and are last ahead at p = {:.3f}",
    control=("Three terms at 25 degrees in place of the two", "three one"),
)
Check(
    "fig3-16",
    "One term at 10 degrees reaches practically the dips of real FFD: to within 2 degrees, on the whole.",
    "real one",
    lambda real, turned: [summary(abs(real[:, -1] - turned[:, -1])) for summary in (np.mean, np.max)],
    lambda mean, _: mean < 2,
    "They differ by {:.1f} degrees in the mean over p, and by {:.1f} at most",
    control=("A rotation of 45 degrees", "real one45"),
)
Check(
    "fig3-50",
    "Optimised a and b reach steeper dips than real FFD.",
    "real optimised",
    lambda real, best: (np.mean(best[:, -1] - real[:, -1]), 100 * np.mean(best[:, -1] > real[:, -1])),
    lambda gain, share: gain > 0 and share > 90,
    "The mean gain is {:.1f} degrees, and they are ahead for {:.0f}% of the values of p",
    control=("The classic a and b", "real one"),
)


def agreement(rows):
    """How many of how many rows have the printed dip to within a degree, the largest gap, and its p."""
    gaps = abs(rows[:, 2] - rows[:, 4])
    return (gaps < 1).sum(), len(rows), gaps.max(), round(float(rows[gaps.argmax(), 0]), 3)


def with_heuristic(rows):
    """The fitted sigmas, with 1 + p^3 in place of the printed formula."""
    return np.column_stack([rows[:, :3], 1 + rows[:, 0] ** 3])


for table, turned in [
    (1, "terms=1 alpha=15"),
    (2, "terms=2 alpha=32"),
    (3, "terms=3 alpha=30"),
    (4, "terms=1 alpha=15 a=0.448 b=0.445"),
]:
    Compute(f"simple{table}", f"fitted{table}", with_heuristic)
    Check(
        f"tab3-{table}",
        "The printed formula for sigma follows the optimal values: to within 0.05, for p up to 0.9.",
        f"fitted{table}",
        lambda rows: abs(rows[:, 3] - rows[:, 1])[rows[:, 0] < 0.91].max(),
        lambda gap: gap < 0.05,
        "The largest difference in sigma is {:.3f}",
        control=("The formula 1 + p^3", f"simple{table}"),
    )
    Flow(f"turned{table}", None, f"padeopt what=table {turned}")
    Compute(f"turned-beside{table}", f"turned{table}", partial(curves.beside_printed, table=table))
    Check(
        f"tab3-{table}",
        "Every row's maximum dip is as printed, to within a degree.",
        f"beside{table}",
        agreement,
        lambda agree, rows, *_: agree == rows,
        "{:.0f} of {:.0f} rows agree. The largest difference is {:.2f} degrees, at p = {:g}",
        control=("Five degrees more of rotation", f"turned-beside{table}"),
    )

Flow("ab", None, "padeopt what=ab")
Flow("ab-loose", None, "padeopt what=ab tol=2")
Check(
    "fig3-45",
    "The best coefficients are a = 0.448 and b = 0.445.",
    "ab",
    lambda row: row[:2],
    lambda a, b: max(abs(a - 0.448), abs(b - 0.445)) < 0.005,
    "The search gives a = {:.3f} and b = {:.3f}",
    control=("A search for an error of 2%", "ab-loose"),
)

for misfit in ("alpha", "beta"):
    Flow(f"{misfit}-printed", None, f"padeopt what={misfit} terms=1 alpha=10 a=0.448 b=0.445 printed=y")
    Flow(f"{misfit}-other-sign", None, f"padeopt what={misfit} terms=1 alpha=10 a=0.448 b=0.445 printed=n")
Check(
    "fig3-47",
    "The misfit of eq. 3.9 is least at 0.01 radians.",
    "alpha-printed",
    lambda misfit: (misfit.argmin() + 1) / 100,
    lambda angle: angle == 0.01,
    "It is least at {:.2f} radians",
    control=("The misfit with the sign of eq. 3.7", "alpha-other-sign"),
)
Check(
    "fig3-48",
    "With separate phases for A and B, the misfit is again least at phases too small to damp anything.",
    "beta-printed",
    lambda misfit: (np.array(np.unravel_index(misfit.argmin(), misfit.shape))[::-1] + 1) / 100,
    lambda *phases: max(phases) < 0.05,
    "It is least at {:.2f} and {:.2f} radians, where the thesis has 0.01 and 0.02",
    control=("The misfit with the sign of eq. 3.7", "beta-other-sign"),
)

Flow("growth-optimised", None, "padeopt what=stability preset=recommended")
Flow("growth-classic", None, "padeopt what=stability preset=salcedo1")
Check(
    "growth",
    "Ours: with optimised a and b, the rotated operator amplifies some travelling waves.",
    "growth-optimised",
    lambda rows: rows[:, 1].max(),
    lambda growth: growth > 0,
    "The largest growth is {:.4f} omega/v for each unit of depth",
    control=("The classic a and b", "growth-classic"),
)
