"""How often the 95% intervals cover: python -m tests.benchmarks.coverage

A unit's outcome is a hidden logistic variable cut into categories. Strata shift it, and treatment
shifts and perhaps stretches it. A finite population is drawn once, with ranks kept between the
arms, which leaves the intervals the least slack; a sampled one is drawn afresh for every trial.
"""

from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import stats

import ordalt as oa
from ordalt.inference import estimates, studentized

SEVEN, BINARY, RARE, LUMPY = np.linspace(-2, 2, 6), [0], [2], [-3.4, -2.7, -2.2, -1.9]


class Design(NamedTuple):
    strata: list  # (treated, controls) in each
    cuts: list
    shift: float
    between: float = 0  # the standard deviation of the strata's shifts
    stretch: float = 1


DESIGNS = {
    "20 + 20, seven levels": Design([(20, 20)], SEVEN, 1),
    "10 + 10, binary": Design([(10, 10)], BINARY, 1),
    "30 + 30, lumpy": Design([(30, 30)], LUMPY, 0.8),
    "20 + 20, rare event": Design([(20, 20)], RARE, -1),
    "15 + 45, unequal spreads": Design([(15, 45)], SEVEN, 0, stretch=3),
    "5 + 30, unequal spreads": Design([(5, 30)], SEVEN, 0.5, stretch=4),
    "60 + 30, lumpy": Design([(60, 30)], LUMPY, 1),
    "45 + 15, rare event": Design([(45, 15)], RARE, -1),
    "12 pairs": Design([(1, 1)] * 12, SEVEN, 1, 2),
    "40 close pairs": Design([(1, 1)] * 40, SEVEN, 0.6, 5),
    "30 binary pairs": Design([(1, 1)] * 30, BINARY, 1, 2),
    "40 lumpy pairs": Design([(1, 1)] * 40, LUMPY, 1, 1),
    "15 lumpy pairs, large effect": Design([(1, 1)] * 15, np.add(LUMPY, 4.4), 3.5, 0.5),
    "20 sets of 1 + 3": Design([(1, 3)] * 20, SEVEN, 0.5, 1.5, 2),
    "10 blocks of four": Design([(2, 2)] * 10, SEVEN, 1, 1.5),
    "30 close blocks of four": Design([(2, 2)] * 30, SEVEN, 2.5, 5),
    "20 lumpy blocks of four": Design([(2, 2)] * 20, LUMPY, 1, 1),
    "10 pairs and two sites": Design([(1, 1)] * 10 + [(20, 10), (5, 15)], SEVEN, 1, 1),
    "1 + 20, 20 + 1 and 4 + 4": Design([(1, 20), (20, 1), (4, 4)], SEVEN, 1, 1),
    "three uneven sites": Design([(30, 10), (10, 30), (8, 8)], LUMPY, 0.7, 1),
}


def potential_outcomes(design, rng, copies=1):
    """For each stratum, Y(1) and Y(0), with a row for each copy of it."""
    # Many small strata are sampled along with their units; a few large ones stay as they are.
    sampled = len(design.strata) >= 10
    outcomes = []
    for place, size in enumerate(map(sum, design.strata)):
        level = rng.normal(size=(copies, 1)) if sampled and size <= 4 else place % 3 - 1
        noise = rng.logistic(size=(copies, size))
        hidden = design.stretch * noise + design.shift, noise
        outcomes.append([np.digitize(h + design.between * level, design.cuts) for h in hidden])
    return outcomes


def true_effect(design, outcomes, weighting):
    size = len(design.cuts) + 1
    n1, n0 = np.array(design.strata).T
    p1, p0 = (
        np.array([np.bincount(each[arm].ravel(), minlength=size) for each in outcomes])
        / np.array([[each[arm].size] for each in outcomes])
        for arm in (0, 1)
    )
    wins = (1 + np.sign(np.subtract.outer(np.arange(size), np.arange(size)))) / 2
    if weighting == "size":
        return (n1 + n0) @ p1 @ wins @ ((n1 + n0) @ p0) / (n1 + n0).sum() ** 2
    ridits = wins @ (n1 @ p1 + n0 @ p0) / (n1 + n0).sum()
    return 0.5 + np.average((p1 - p0) @ ridits, weights=n1 * n0 / (n1 + n0))


shared_trial = lru_cache(10_000)(oa.Trial)  # small strata repeat, and are slow to check


def randomized(design, outcomes, rng):
    size, strata = len(design.cuts) + 1, {}
    for place, ((n1, n0), (y1, y0)) in enumerate(zip(design.strata, outcomes, strict=True)):
        treated = rng.permutation(n1 + n0) < n1
        arms = y1[0, treated], y0[0, ~treated]
        strata[place] = shared_trial(*(tuple(np.bincount(arm, minlength=size)) for arm in arms))
    return oa.StratifiedTrial(strata)


def coverage(design, *, sampled, trials, draws=999):
    """The share of Neyman and of studentized intervals that cover, and their mean widths."""
    rng = np.random.default_rng(0)
    population = potential_outcomes(design, rng, 50_000 if sampled else 1)
    truths = np.array([true_effect(design, population, each) for each in ("size", "test")])
    intervals = []
    with mock.patch.multiple(studentized, _LEAST_DRAWS=draws, _MOST_DRAWS=draws):
        for _ in range(trials):
            units = potential_outcomes(design, rng) if sampled else population
            trial = randomized(design, units, rng)
            methods = ("neyman", "studentized")
            intervals.append(
                [oa.estimate_effect(trial, method=m, rng=rng).interval for m in methods]
            )
    low, high = np.moveaxis(intervals, -1, 0)
    return ((low <= truths) & (truths <= high)).mean(axis=0), (high - low).mean(axis=0)


def _binary_trial(strata, events):
    parts = zip(strata, events[::2], events[1::2], strict=True)
    trials = [oa.Trial([n1 - x1, x1], [n0 - x0, x0]) for (n1, n0), x1, x0 in parts]
    return oa.StratifiedTrial(dict(enumerate(trials)))


@cache
def newcombe_difference(strata, events):
    return oa.cut_effects(_binary_trial(strata, events)).cuts[0].risk_difference_interval


@cache
def studentized_difference(strata, events):
    trial = _binary_trial(strata, events)
    return oa.estimate_effect(trial, method="studentized", rng=0).cliffs_delta_interval


@cache
def bare_difference(strata, events):
    """The studentized interval with no floor, and no allowance for steps or for few events."""
    off = {"_FLOOR": 0, "_FINE_STEP": np.inf, "widened": lambda interval, *_: interval}
    with mock.patch.multiple(estimates, **off):
        return studentized_difference.__wrapped__(strata, events)


def exact_coverage(strata, risks, interval):
    """The chance of covering the risk difference; the rarest tables, 1e-4 in all, are misses."""
    sizes, (n1, n0) = np.ravel(strata), np.transpose(strata)
    truth = np.average(np.subtract(*np.transpose(risks)), weights=n1 * n0 / (n1 + n0))
    chances = np.ones(())
    for n, risk in zip(sizes, np.ravel(risks), strict=True):
        chances = np.multiply.outer(chances, stats.binom.pmf(range(n + 1), n, risk))
    ordered = np.sort(chances, axis=None)
    covered = 0
    for events in np.argwhere(chances >= ordered[np.searchsorted(ordered.cumsum(), 1e-4)]):
        low, high = interval(tuple(strata), tuple(events))
        covered += chances[tuple(events)] * (low <= truth <= high)
    return covered


def print_binary_sweep(name, interval, designs, risks, spreads):
    """The least exact coverage over all pairs of risks, spread unequally over the strata."""
    print(f"| Strata | Least coverage of {name} | At risks |")
    for strata in designs:
        least, where = min(
            (exact_coverage(strata, np.outer(spread, pair), interval), pair)
            for pair in product(risks, repeat=2)
            for spread in spreads
        )
        print(f"| {strata} | {least:.1%} | {where} |", flush=True)


if __name__ == "__main__":
    rare = [0.002, 0.005, 0.01, 0.02, 0.035, 0.055, 0.07, 0.1, 0.13, 0.17, 0.22]
    two_strata = [[(15, 45)] * 2, [(10, 10)] * 2, [(8, 60)] * 2, [(5, 15), (20, 60)]]
    two_strata += [[(30, 10), (10, 30)], [(5, 40), (40, 5)]]
    print_binary_sweep("Newcombe's", newcombe_difference, two_strata, rare, [(1, 1), (1.6, 0.4)])
    arms = [[(30, 90)], [(10, 30)], [(15, 60)], [(8, 16)], [(20, 20)], [(50, 50)]]
    risks = [*rare, 0.3, 0.4, 0.5, 0.7, 0.8, 0.9, 0.98]
    print_binary_sweep("the studentized", studentized_difference, arms, risks, [(1,)])
    print_binary_sweep("the bare studentized", bare_difference, arms, risks, [(1,)])
    print("| Design | Studentized, sampled | finite | Neyman, sampled | finite | Narrower by |")
    for name, design in DESIGNS.items():
        (sample, widths), (finite, _) = (coverage(design, sampled=s, trials=2000) for s in (1, 0))
        shares = " | ".join(
            f"{share:.1%}" for share in (sample[1], finite[1], sample[0], finite[0])
        )
        print(f"| {name} | {shares} | {1 - widths[1] / widths[0]:.0%} |", flush=True)
