"""How often the adjusted 95% interval covers: python -m tests.benchmarks.adjusted

A hidden logistic variable, moved by the covariates, the strata and treatment, is cut into
categories. Patients are sampled afresh for each trial. The interval has no tuned constant.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ordalt.outcomes.reading import Covariates
from ordalt.toolkit.inference.adjusted import adjusted_effect
from ordalt.toolkit.inference.terms import make_terms

SEVEN, LUMPY = np.linspace(-2, 2, 6), [-3.4, -2.7, -2.2, -1.9]
SHAPES = {
    "linear": lambda x: 1.5 * x[:, 0] + 0.5 * x[:, -1],
    "U-shaped": lambda x: 2 * x[:, 0] ** 2 - 2,
    "skewed": lambda x: 1.5 * x[:, 0],  # and the trial records exp(1.5 x)
    "gaps": lambda x: 1.5 * x[:, 0],  # and the trial loses most of the high values
    "none": lambda x: 0 * x[:, 0],
}


class Design(NamedTuple):
    strata: list  # (treated, controls) in each
    cuts: list
    shift: float
    covariates: int = 1
    shape: str = "linear"
    treated_slope: float = 1  # how treatment scales the covariates' part


DESIGNS = {
    "15 + 15, one covariate": Design([(15, 15)], SEVEN, 1),
    "20 + 20, eight idle covariates": Design([(20, 20)], SEVEN, 1, 8, "none"),
    "15 + 60, three covariates": Design([(15, 60)], SEVEN, 0.5, 3),
    "20 + 80, slopes of opposite sign": Design([(20, 80)], SEVEN, 0.5, 2, treated_slope=-1),
    "40 + 40, U-shaped": Design([(40, 40)], SEVEN, 1, 2, "U-shaped"),
    "60 + 20, skewed covariate": Design([(60, 20)], SEVEN, 1, 2, "skewed"),
    "40 + 40, informative gaps": Design([(40, 40)], SEVEN, 1, 2, "gaps"),
    "30 + 30, large effect": Design([(30, 30)], SEVEN, 3.5, 2),
    "50 + 50, binary": Design([(50, 50)], [0], 1, 2),
    "60 + 30, lumpy": Design([(60, 30)], LUMPY, 1, 2),
    "30 + 90, rare event": Design([(30, 90)], [-3.5], 1.5, 1),
    "30 + 90, rare harm": Design([(30, 90)], [-5.5], -2.7),
    "20 + 200, rare harm": Design([(20, 200)], [-4.5], -1.5),
    "150 + 25, rare event": Design([(150, 25)], [-3.5], 2.5),
    "20 + 100, rare cure": Design([(20, 100)], [5], 2),
    "two sites of 12 + 60, rare harm": Design([(12, 60)] * 2, [-5], -2),
    "200 + 10, rare cure, skewed covariate": Design([(200, 10)], [3.9, 5.7], -0.1, 1, "skewed"),
    "25 pairs": Design([(1, 1)] * 25, SEVEN, 1, 2),
    "15 blocks of four, U-shaped": Design([(2, 2)] * 15, SEVEN, 1, 2, "U-shaped"),
    "20 sets of 1 + 3": Design([(1, 3)] * 20, SEVEN, 0.5, 2, treated_slope=2),
    "three uneven sites": Design([(30, 10), (10, 30), (8, 8)], SEVEN, 0.7, 3),
    "500 + 250, five covariates": Design([(500, 250)], SEVEN, 0.4, 5, treated_slope=0.3),
}


def draw(design, rng, copies=1):
    """Each patient's stratum, arm, covariates, Y(1) and Y(0)."""
    arms = [
        (s, arm) for s, (n1, n0) in enumerate(design.strata) for arm in [True] * n1 + [False] * n0
    ]
    stratum, treated = np.tile(np.transpose(arms), copies)
    x = rng.normal(size=(len(stratum), design.covariates))
    part, rest = SHAPES[design.shape](x), stratum % 3 - 1 + rng.logistic(size=len(stratum))
    hidden = design.treated_slope * part + rest + design.shift, part + rest
    if design.shape == "skewed":
        x = np.exp(1.5 * x)
    if design.shape == "gaps":
        x[(x > 0.5) & (rng.random(x.shape) < 0.7)] = np.nan
    return stratum, treated == 1, x, *(np.digitize(each, design.cuts) for each in hidden)


def true_effect(design, rng):
    """½ plus the mean gain in pooled ridit, with strata weighted as in the test."""
    stratum, treated, _, y1, y0 = draw(design, rng, 2_000_000 // np.sum(design.strata))
    shares = np.bincount(np.where(treated, y1, y0)) / len(y1)
    ridits, (n1, n0) = shares.cumsum() - shares / 2, np.transpose(design.strata)
    gains = np.bincount(stratum, ridits[y1] - ridits[y0]) / np.bincount(stratum)
    return 0.5 + np.average(gains, weights=n1 * n0 / (n1 + n0))


def coverage(design, trials):
    """Of the trials that get an interval, the share that cover; and the shares with a caveat."""
    rng = np.random.default_rng(0)
    truth, found = true_effect(design, rng), []
    for _ in range(trials):
        stratum, treated, x, y1, y0 = draw(design, rng)
        known = Covariates(treated, np.where(treated, y1, y0), stratum, pd.DataFrame(x))
        counts = np.zeros((len(design.strata), 2, len(design.cuts) + 1), dtype=int)
        np.add.at(counts, (stratum, 1 - treated, known.outcome), 1)
        found.append(adjusted_effect(counts[:, 0], counts[:, 1], make_terms(known), 0.95))
    low, high = np.array([each.interval for each in found]).T
    covers, given = (low <= truth) & (truth <= high), ~np.isnan(low)
    return covers[given].mean(), 1 - given.mean(), np.mean([bool(each.caveat) for each in found])


if __name__ == "__main__":
    print("| Design | Covers | No interval | Caveat |")
    for name, design in DESIGNS.items():
        print(f"| {name} | {' | '.join(f'{x:.1%}' for x in coverage(design, 4000))} |", flush=True)
