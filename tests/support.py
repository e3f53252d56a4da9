"""Reference data, Hypothesis strategies, and slow but obvious versions of what the package does."""

import json
import os
import shutil
import subprocess
import sys
import warnings
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations
from math import comb
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st
from scipy.optimize import linprog

import ordalt as oa

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
TAILS = ("two-sided", "greater", "less")
RANKIN = ["18%", "7%", "17%", "13%", "12%", "20%", "13%"]


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def counts(size, most):
    return st.lists(st.integers(0, most), min_size=size, max_size=size).filter(any)


@st.composite
def marginals(draw, most_categories=7):
    size = draw(st.integers(2, most_categories))
    return oa.Marginals.from_counts(draw(counts(size, 6)), draw(counts(size, 6)))


@st.composite
def dominant_marginals(draw, most_categories=7):
    size = draw(st.integers(2, most_categories))
    cuts = st.lists(st.integers(0, 12), min_size=size - 1, max_size=size - 1).map(sorted)
    first, second = draw(cuts), draw(cuts)
    return oa.Marginals.from_counts(
        np.diff([0, *np.minimum(first, second), 12]), np.diff([0, *np.maximum(first, second), 12])
    )


@st.composite
def small_trials(draw, size=None, most=6):
    size = size or draw(st.integers(2, 5))
    arm = st.lists(st.integers(0, size - 1), min_size=1, max_size=most)
    return oa.Trial(*(np.bincount(draw(arm), minlength=size) for _ in range(2)))


@st.composite
def small_designs(draw):
    size = draw(st.integers(2, 5))
    cells = draw(st.lists(st.integers(0, size**2 - 1), min_size=2, max_size=9))
    population = oa.Population(np.bincount(cells, minlength=size**2).reshape(size, size))
    return population, draw(st.integers(1, len(cells) - 1))


def units(arm):
    return tuple(np.repeat(np.arange(len(arm)), arm).tolist())


def u_of(treated, control):
    return sum((t > c) - (t < c) for t in treated for c in control)


def chi_square_of(treated, control):
    total, n = Fraction(0), len(treated) + len(control)
    for outcome, pooled in Counter(treated + control).items():
        for arm in (treated, control):
            expected = Fraction(pooled * len(arm), n)
            total += (arm.count(outcome) - expected) ** 2 / expected
    return total


def mean_difference_of(treated, control):
    treated_mean = Fraction(sum(SCORES[y] for y in treated), len(treated))
    return treated_mean - Fraction(sum(SCORES[y] for y in control), len(control))


def best_count_of(treated, control):
    """A user's own sum, less its mean over the assignments."""
    everyone, share = treated + control, Fraction(len(treated), len(treated + control))
    mean = share * everyone.count(1) - 2 * (1 - share) * everyone.count(0)
    return treated.count(1) - 2 * control.count(0) - mean


SCORES = [Fraction(-1, 10), Fraction(3, 10), Fraction(7, 10), Fraction(7, 10), Fraction(5)]


def statistic_options(by_hand, size):
    """The library's options for one of the statistics above."""
    return {
        u_of: {},
        chi_square_of: {"statistic": "chi-square"},
        mean_difference_of: {
            "statistic": "mean-difference",
            "scores": [float(score) for score in SCORES[:size]],
        },
        best_count_of: {"statistic": lambda treated, control: treated[:, 1] - 2 * control[:, 0]},
    }[by_hand]


def splits(n, n_treated):
    for chosen in combinations(range(n), n_treated):
        yield chosen, [i for i in range(n) if i not in chosen]


def turned(value, tail):
    return {"two-sided": abs(value), "greater": value, "less": -value}[tail]


@cache
def _null_values(outcomes, n_treated, statistic):
    return [
        statistic(tuple(outcomes[i] for i in chosen), tuple(outcomes[i] for i in others))
        for chosen, others in splits(len(outcomes), n_treated)
    ]


def pvalue_by_listing(treated, control, tail, statistic=u_of):
    values = _null_values(tuple(sorted(treated + control)), len(treated), statistic)
    observed = turned(statistic(treated, control), tail)
    return Fraction(sum(turned(value, tail) >= observed for value in values), len(values))


def power_by_listing(population, n_treated, alpha, tail, statistic=u_of):
    y1, y0 = (population.science_table()[column].tolist() for column in ("Y(1)", "Y(0)"))
    rejected = [
        pvalue_by_listing(
            tuple(y1[i] for i in chosen), tuple(y0[i] for i in others), tail, statistic
        )
        < Fraction(str(alpha))
        for chosen, others in splits(population.n, n_treated)
    ]
    return sum(rejected) / len(rejected)


def ways_by_total(pooled, scores, n_treated):
    """The number of assignments giving each total score, in Python's exact integers."""
    ways = {(0, 0): 1}
    remaining = sum(pooled)
    for size, score in sorted(zip(pooled, scores, strict=True)):  # the largest then has no choice
        remaining -= size
        grown, choices = Counter(), [comb(size, more) for more in range(min(size, n_treated) + 1)]
        for (taken, total), count in ways.items():
            for more in range(
                max(0, n_treated - taken - remaining), min(size, n_treated - taken) + 1
            ):
                grown[taken + more, total + more * score] += count * choices[more]
        ways = grown
    return {total: count for (_, total), count in ways.items()}


def rank_scores(pooled):
    return [sum(pooled[:j]) - sum(pooled[j + 1 :]) for j in range(len(pooled))]


def pvalues_by_integers(treated, control):
    pooled = [int(t + c) for t, c in zip(treated, control, strict=True)]
    ways = ways_by_total(pooled, rank_scores(pooled), int(sum(treated)))
    observed = int(np.dot(treated, rank_scores(pooled)))
    return {
        tail: sum(n for u, n in ways.items() if turned(u, tail) >= turned(observed, tail))
        / sum(ways.values())
        for tail in TAILS
    }


def linear_programme(marginals, objective):
    """The least and greatest Σ objective × P over all tables with these marginals."""
    size = marginals.n_categories
    sums = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    margins = np.array(marginals.treated + marginals.control, dtype=float)
    cost = np.ravel(objective).astype(float)
    return tuple(sign * linprog(sign * cost, A_eq=sums, b_eq=margins).fun for sign in (1, -1))


def output_text(notebook):
    """Everything a notebook's outputs say in plain text."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return "\n".join(o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs)


def ordalt_command(*arguments, **options):
    command = [Path(sys.executable).with_name("ordalt"), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=900, **options)


def write_patients(path, trial, arms=("drug", "placebo")):
    """A CSV file with one row per patient, and the columns site, arm and result."""
    strata = trial.strata if isinstance(trial, oa.StratifiedTrial) else {"one": trial}
    rows = [
        (site, arm, part.labels[outcome])
        for site, part in strata.items()
        for arm, counts in zip(arms, (part.treated, part.control), strict=True)
        for outcome in units(counts)
    ]
    pd.DataFrame(rows, columns=["site", "arm", "result"]).to_csv(path, index=False)
    return path


def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    found = os.environ.get("ORDALT_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not found:
        give_up = pytest.fail if os.environ.get("ORDALT_REQUIRE_BROWSER") else pytest.skip
        give_up("Chromium is not on PATH; install it or set ORDALT_CHROMIUM")
    return found


def with_covariates(treated, outcome, strata=None, **covariates):
    """A trial read from one row per patient; an outcome of NaN is missing."""
    rows = pd.DataFrame(
        {"arm": np.where(treated, "drug", "placebo"), "result": outcome, **covariates}
    )
    options = {"arm": "arm", "outcome": "result", "treated": "drug", "count": False}
    if strata is not None:
        rows["site"], options["strata"] = strata, "site"
    with warnings.catch_warnings(action="ignore"):  # the analysis keeps them
        return oa.read_trial(rows, covariates=list(covariates), **options)
