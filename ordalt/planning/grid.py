"""The paper's simulation study: a table of power by case, statistic, size and λ."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ordalt.alternatives.calibration import calibrate
from ordalt.alternatives.couplings import mixture
from ordalt.common.kinds import Number, Seed
from ordalt.common.lists import one_or_many
from ordalt.common.numbers import arm_sizes, as_share, as_whole
from ordalt.common.options import as_generator, require
from ordalt.common.remarks import warn
from ordalt.engine.power.laws import FiniteLaw
from ordalt.examples.paper import LAMBDAS
from ordalt.inference.choosing import StatisticChoice, label_of
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.association import power_columns
from ordalt.planning.power import (
    powers,
    rule_for,
    tables_needed,
)
from ordalt.planning.progress import progress_bar
from ordalt.planning.workers import Task, as_workers, outcomes

Statistics = StatisticChoice | Sequence[StatisticChoice] | Mapping[Any, StatisticChoice]
MAX_GRID_POINTS = 20_000


def power_grid(
    cases: Mapping[Any, Marginals] | Sequence[Marginals] | Marginals,
    n: Iterable[int] | int,
    lam: Iterable[Number] | Number = LAMBDAS,
    *,
    treated_share: Number = 0.5,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    statistic: Statistics = "mann-whitney",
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
    statistic : str, function, list or dict
        One, as for `power`; or several to compare, in a list or in a dict from labels.
    alpha, alternative, scores, method, draws, rng
        As for `power`. 15,000 draws keep a standard error within about 0.005.
    n_jobs : int, optional
        It goes to joblib, and does not change the results. For a Dask cluster, install the `dask`
        extra, connect a client, and use -1 inside ``joblib.parallel_config(backend="dask")``.
        A function of yours that uses your own modules, or cannot be pickled, runs in this process.
    progress : bool
        Whether long work shows a bar.

    Returns
    -------
    DataFrame
        With the columns case, n, n_treated, lam, hellinger and kappa (of the calibrated
        population), rounding, power, standard_error, approximation_error and method. A list or a
        dict of statistics adds the column statistic.

    See Also
    --------
    power : One of these powers.
    study : Each statistic's size, with such a grid around it.

    References
    ----------
    J. Lu, P. Ding and T. Dasgupta, "Construction of alternative hypotheses for randomization tests
    with ordinal outcomes", Section 4 and Figure 1.

    Examples
    --------
    >>> oa.power_grid(oa.paper.CASES[3], n=[120, 160], lam=[0, 1])["power"].round(4).tolist()
    [0.8936, 0.9372, 0.9638, 0.9872]
    >>> grid = oa.power_grid(oa.paper.CASES[3], 120, 0, statistic=["mann-whitney", "cut:1"])
    >>> grid.set_index("statistic")["power"].round(2).to_dict()
    {'mann-whitney': 0.89, 'cut:1': 0.32}
    """
    named = named_cases(cases)
    sizes = [as_whole(size, "n", least=2) for size in one_or_many(n, "n")]
    lams = [as_share(value, "lam (λ)", closed=True) for value in one_or_many(lam, "lam")]
    tests = named_tests(statistic, scores)
    points = len(named) * len(tests) * len(sizes) * len(lams)
    as_whole(points, "The number of points in the grid", most=MAX_GRID_POINTS)
    workers = as_workers(n_jobs)
    largest = arm_sizes(max(sizes), None, treated_share)
    rules = {
        (case, label): rule_for(marginals, largest, alpha, alternative, *test)
        for case, marginals in named.items()
        for label, test in tests.items()
    }

    keys = list(product(named, sizes))
    # Each (case, n) has its own stream, so it does not matter which worker draws it, or when.
    seeds = np.random.SeedSequence(as_generator(rng).integers(2**63)).spawn(len(keys))
    tasks, rows, tables = [], [], dict.fromkeys(rules, 0.0)
    for (case, size), seed in zip(keys, seeds, strict=True):
        arms = arm_sizes(size, None, treated_share)
        populations = [calibrate(mixture(named[case], value), size) for value in lams]
        laws = [FiniteLaw(population.counts, arms[0]) for population in populations]
        for label in tests:
            rule = replace(rules[case, label], n_treated=arms[0], n_control=arms[1])
            # This also refuses, before any long work, an exact power that is out of reach.
            tables[case, label] += tables_needed(laws, rule, method, draws)
            tasks.append(Task(partial(powers, laws, rule, method, draws, seed), rule.statistic))
            for value, each in zip(lams, populations, strict=True):
                measures = each.marginals.hellinger, each.kappa, each.rounding
                rows.append((case, label, size, rule.n_treated, float(value), *measures))

    for key, rule in rules.items():
        warn(rule.statistic.delay(tables[key]))

    done = {}
    with progress_bar("Power grid", points, show=progress) as bar:
        for place, group in outcomes(dict(enumerate(tasks)), workers):
            done[place] = group
            bar.update(len(group))
    found = [result for place in sorted(done) for result in done[place]]
    columns = ["case", "statistic", "n", "n_treated", "lam", "hellinger", "kappa", "rounding"]
    grid = pd.DataFrame(rows, columns=columns).join(power_columns(found))
    return grid.drop(columns="statistic") if _is_single(statistic) else grid


def _is_single(statistic: Any) -> bool:
    return isinstance(statistic, str) or not np.iterable(statistic)


def named_tests(statistic: Any, scores: Any) -> dict[Any, tuple[StatisticChoice, Any]]:
    """Each statistic by its label, with the scores if it takes them."""
    if _is_single(statistic):
        return {"": (statistic, scores)}
    if isinstance(statistic, Mapping):
        labels, chosen = list(statistic), one_or_many(list(statistic.values()), "statistic")
    else:
        chosen = one_or_many(statistic, "statistic")
        labels = list(map(label_of, chosen))
    if len(set(labels)) < len(labels):
        raise ValueError("Two statistics have one name; list each once, or label them in a dict.")
    if scores is not None and "mean-difference" not in chosen:
        raise ValueError("scores are used only by 'mean-difference'; add it to the statistics.")
    return {
        label: (each, scores if each == "mean-difference" else None)
        for label, each in zip(labels, chosen, strict=True)
    }


def named_cases(cases: Any) -> dict[Any, Marginals]:
    """Read marginals by name; those of a list are numbered from 1."""
    if not isinstance(cases, Mapping):
        cases = dict(enumerate(one_or_many(cases, "cases"), start=1))
    for marginals in one_or_many(list(cases.values()), "cases"):
        require(marginals, "Each case", Marginals)
    return dict(cases)
