"""How often a test's own 95% interval covers: python -m tests.benchmarks.scores

The designs are those of `coverage` and `adjusted`, none of which shaped these intervals. Patients
are sampled. The scores are utilities that rise as a square, and the cut is the middle one.
"""

import numpy as np
import pandas as pd

import ordalt as oa
from ordalt.inference.choosing import choose_statistic
from ordalt.outcomes.reading import Covariates
from ordalt.toolkit.inference.scores import own_effect
from ordalt.toolkit.inference.terms import make_terms
from tests.benchmarks import adjusted, coverage


def statistics(size):
    labels = [str(j) for j in range(size)]
    mean = choose_statistic("mean-difference", np.arange(size) ** 2, labels, "two-sided")
    return mean, choose_statistic(f"cut:{size // 2}", None, labels, "two-sided")


def covered(design, intervals, outcomes):
    """For each statistic, the share of its intervals that hold the weighted true difference."""
    n1, n0 = np.array(design.strata).T
    shares = []
    for chosen, each in zip(
        statistics(len(design.cuts) + 1), np.swapaxes(intervals, 0, 1), strict=True
    ):
        scores = np.array(chosen.points) * float(chosen.unit)
        gaps = [(scores[y1] - scores[y0]).mean() for y1, y0 in outcomes]
        truth, given = np.average(gaps, weights=n1 * n0 / (n1 + n0)), each[~np.isnan(each[:, 0])]
        shares.append(np.mean((given[:, 0] <= truth) & (truth <= given[:, 1])))
    return shares


def unadjusted_coverage(design, trials):
    rng, tests, intervals = np.random.default_rng(0), statistics(len(design.cuts) + 1), []
    for _ in range(trials):
        trial = coverage.randomized(design, coverage.potential_outcomes(design, rng), rng)
        intervals.append([own_effect(trial, each, 0.95, None).interval for each in tests])
    return covered(design, intervals, coverage.potential_outcomes(design, rng, 20_000))


def adjusted_coverage(design, trials):
    rng, size, intervals, seen = np.random.default_rng(0), len(design.cuts) + 1, [], []
    for _ in range(trials):
        stratum, treated, x, y1, y0 = adjusted.draw(design, rng)
        known = Covariates(treated, np.where(treated, y1, y0), stratum, pd.DataFrame(x))
        counts = np.zeros((len(design.strata), 2, size), dtype=int)
        np.add.at(counts, (stratum, 1 - treated, known.outcome), 1)
        trial, terms = oa.StratifiedTrial(dict(enumerate(map(tuple, counts)))), make_terms(known)
        intervals.append(
            [own_effect(trial, each, 0.95, terms).interval for each in statistics(size)]
        )
        seen.append((y1, y0))
    y1, y0 = np.swapaxes(seen, 0, 1)
    outcomes = [(y1[:, stratum == s], y0[:, stratum == s]) for s in range(len(design.strata))]
    return covered(design, intervals, outcomes)


if __name__ == "__main__":
    print("| Design | Difference in mean score | Risk difference |")
    for suffix, measure, designs in (
        ("", unadjusted_coverage, coverage.DESIGNS),
        (", adjusted", adjusted_coverage, adjusted.DESIGNS),
    ):
        for name, design in designs.items():
            shares = " | ".join(f"{share:.1%}" for share in measure(design, 1000))
            print(f"| {name}{suffix} | {shares} |", flush=True)
