"""Power over many marginals, sizes and values of λ, as one tidy table."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ordalt.alternatives.calibration import calibrate
from ordalt.alternatives.couplings import mixture
from ordalt.engine.nulls.statistics import StatisticChoice
from ordalt.engine.power.laws import FiniteLaw
from ordalt.engine.power.rule import Rule
from ordalt.outcomes.kinds import Number, Seed
from ordalt.outcomes.lists import one_or_many
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.numbers import arm_sizes, as_share, as_whole
from ordalt.outcomes.options import as_generator, require
from ordalt.outcomes.population import Population
from ordalt.planning.power import PowerResult, choose_method, make_rule, powers
from ordalt.planning.progress import progress_bar

PAPER_LAMBDAS = (0, 0.25, 0.5, 0.75, 1)
MAX_GRID_POINTS = 20_000


def power_grid(
    cases: Mapping[Any, Marginals] | Sequence[Marginals] | Marginals,
    n: Iterable[int] | int,
    lam: Iterable[Number] | Number = PAPER_LAMBDAS,
    *,
    treated_share: Number = 0.5,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    statistic: StatisticChoice = "mann-whitney",
    scores: Any = None,
    method: str = "auto",
    draws: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """One row of power for each case, n and λ, as in the paper's Figure 1.

    Parameters
    ----------
    cases : dict, list or Marginals
        A dict maps names to marginals; a list is numbered from 1.
    n, lam : list
        The total sizes, and the values of λ.
    treated_share : float or str
        The share treated, or treated:control, such as "2:1".
    alpha, alternative, statistic, scores, method, draws, rng
        As for `power`.
    n_jobs : int, optional
        It goes to joblib, and does not change the results. For a Dask cluster, install the `dask`
        extra, connect a client, and use -1 inside ``joblib.parallel_config(backend="dask")``.
    progress : bool
        Whether long work shows a bar.

    Returns
    -------
    DataFrame
        With the columns case, n, n_treated, lam, hellinger and kappa (of the calibrated
        population), rounding, power, standard_error, approximation_error and method.

    Examples
    --------
    >>> oa.power_grid(oa.paper.CASES[3], n=[120, 160], lam=[0, 1])["power"].round(4).tolist()
    [0.8936, 0.9372, 0.9638, 0.9872]
    """
    from joblib import Parallel, delayed  # slow to import, and only this function needs it

    named = _named_cases(cases)
    sizes = [as_whole(size, "n", least=2) for size in one_or_many(n, "n")]
    lams = [as_share(value, "lam (λ)", closed=True) for value in one_or_many(lam, "lam")]
    points = len(named) * len(sizes) * len(lams)
    as_whole(points, "The number of points in the grid", most=MAX_GRID_POINTS)
    if n_jobs is not None and not as_whole(n_jobs, "n_jobs", least=-1, most=1024):
        raise ValueError("n_jobs must be a number of workers, or -1 for all cores, but got 0.")

    keys = list(product(named, sizes))
    # Each (case, n) has its own stream, so it does not matter which worker draws it, or when.
    seeds = np.random.SeedSequence(as_generator(rng).integers(2**63)).spawn(len(keys))
    tasks = []
    for (case, size), seed in zip(keys, seeds, strict=True):
        arms, scale = arm_sizes(size, None, treated_share), named[case].n_categories
        rule = make_rule(arms, scale, alpha, alternative, statistic, scores)
        populations = [calibrate(mixture(named[case], value), size) for value in lams]
        laws = [FiniteLaw(population.counts, rule.n_treated) for population in populations]
        if method == "exact":
            choose_method(laws, rule, method, draws)  # refuse before any long work begins
        tasks.append((populations, laws, rule, seed))

    rows = []
    with progress_bar("Power grid", points, show=progress) as bar:
        results = Parallel(n_jobs=n_jobs, return_as="generator")(
            delayed(powers)(laws, rule, method, draws, seed) for _, laws, rule, seed in tasks
        )
        for index, group in enumerate(results):
            populations, _, rule, _ = tasks[index]
            for point in zip(lams, populations, group, strict=True):
                rows.append(_row(keys[index][0], rule, *point))
            bar.update(len(group))
    return pd.DataFrame(rows)


def _named_cases(cases: Any) -> dict[Any, Marginals]:
    if not isinstance(cases, Mapping):
        cases = dict(enumerate(one_or_many(cases, "cases"), start=1))
    for marginals in one_or_many(list(cases.values()), "cases"):
        require(marginals, "Each case", Marginals)
    return dict(cases)


def _row(
    case: Any, rule: Rule, lam: Fraction, population: Population, result: PowerResult
) -> dict[str, Any]:
    return {
        "case": case,
        "n": population.n,
        "n_treated": rule.n_treated,
        "lam": float(lam),
        "hellinger": population.marginals.hellinger,
        "kappa": population.kappa,
        "rounding": population.rounding,
        **power_columns(result),
    }


def power_columns(result: PowerResult) -> dict[str, Any]:
    """The columns with which every table of powers ends."""
    names = ("power", "standard_error", "approximation_error", "method")
    return {name: getattr(result, name) for name in names}
