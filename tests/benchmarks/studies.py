"""A study of three statistics: its time beside plain re-dealing, and the honesty of its errors."""

import resource
import sys
import time

import numpy as np

import ordalt as oa
from ordalt.engine.nulls.choosing import choose_statistic

STATISTICS = ["mann-whitney", "chi-square", "kolmogorov-smirnov"]
SIZES, DRAWS = [60, 120, 180], 15_000
SHAPES = {
    4: [0.2, 0.25, 0.3, 0.25],
    5: [0.1, 0.2, 0.3, 0.25, 0.15],
    7: [0.12, 0.08, 0.2, 0.2, 0.15, 0.15, 0.1],
}


def marginals(categories):
    return oa.Marginals.from_odds_ratio(SHAPES[categories], 2)


def plain_redealing(population, name, trials, rng, deals=1000):
    """The paper's procedure: every trial is re-dealt in full."""
    statistic = choose_statistic(name, None, population.labels, "two-sided")
    rejected = 0
    for _ in range(trials):
        treated = rng.multivariate_hypergeometric(population.counts.ravel(), population.n // 2)
        treated = treated.reshape(population.counts.shape)
        arms = treated.sum(axis=1), (population.counts - treated).sum(axis=0)
        pooled = np.add(*arms)
        dealt = rng.multivariate_hypergeometric(pooled, population.n // 2, deals)
        extreme = (
            abs(statistic.values(dealt, pooled - dealt)) >= abs(statistic.values(*arms)) - 1e-9
        )
        rejected += extreme.mean() < 0.05
    return rejected / trials


def speed():
    print("| Categories | Seconds | Largest standard error | Plain re-dealing, seconds |")
    for categories in SHAPES:
        start = time.process_time()
        grid = oa.power_grid(marginals(categories), SIZES, statistic=STATISTICS, draws=DRAWS, rng=0)
        seconds, start, rng = (
            time.process_time() - start,
            time.process_time(),
            np.random.default_rng(0),
        )
        for row in grid.itertuples():  # a fiftieth of the 10,000 trials that 0.005 takes
            population = oa.calibrate(oa.mixture(marginals(categories), row.lam), row.n)
            plain_redealing(population, row.statistic, 200, rng)
        plain = 50 * (time.process_time() - start)
        print(
            f"| {categories} | {seconds:.0f} | {grid['standard_error'].max():.4f} | {plain:.0f} |"
        )
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f} MB")


def top_share(treated, control):
    """A statistic of few values, which re-dealing finds hardest; "cut:K" gives the truth."""
    return treated[:, -1] / treated.sum(axis=1) - control[:, -1] / control.sum(axis=1)


def designs():
    """Name, population, options, and the options that give the truth."""
    lumpy = oa.Marginals([0.02, 0.05, 0.58, 0.2, 0.15], [0.05, 0.1, 0.7, 0.1, 0.05])
    sparse = oa.calibrate(oa.mixture(marginals(4), 0), 60)
    five = oa.calibrate(oa.mixture(marginals(5), 0.5), 120)
    seven = oa.calibrate(oa.mixture(marginals(7), 1), 300)
    uneven = oa.calibrate(oa.mixture(lumpy, 0.25), 90)
    long = {"draws": 1_500_000, "rng": 999}
    for name in STATISTICS[1:]:
        yield f"{name}, J = 4", sparse, {"statistic": name}, {"method": "exact"}
        yield f"{name}, J = 5", five, {"statistic": name}, long
        yield f"{name}, J = 7, α = 0.01", seven, {"statistic": name, "alpha": 0.01}, long
        yield f"{name}, lumpy, 1:2", uneven, {"statistic": name, "n_treated": 30}, long
    yield "top share, J = 5", five, {"statistic": top_share}, {"statistic": "cut:4"}
    yield "top share, J = 7", seven, {"statistic": top_share}, {"statistic": "cut:6"}


def honesty(seeds=60):
    print("| Design | Mean error, in standard errors | Their spread | Within two | Mean SE |")
    for name, population, options, exactly in designs():
        truth = oa.power(population, **options | exactly).power
        found = [
            oa.power(population, **options, method="monte-carlo", draws=DRAWS, rng=seed)
            for seed in range(seeds)
        ]
        z = np.array([(each.power - truth) / each.standard_error for each in found])
        error = np.mean([each.standard_error for each in found])
        within = (abs(z) < 2).mean()
        print(
            f"| {name} | {z.mean():.2f} | {z.std():.2f} | {within:.0%} | {error:.4f} |", flush=True
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("speed", "honesty"):
        {"speed": speed, "honesty": honesty}[part]()
