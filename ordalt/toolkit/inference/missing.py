"""How far missing outcomes could move a trial's result."""

from dataclasses import replace

import numpy as np

from ordalt.common.options import require
from ordalt.outcomes.reading import Covariates
from ordalt.outcomes.trial import StratifiedTrial, Trial
from ordalt.toolkit.inference.terms import is_numeric


def extreme_cases(
    trial: Trial | StratifiedTrial, *, ends: tuple[int, int] | None = None
) -> dict[str, Trial | StratifiedTrial]:
    """Fill in the missing outcomes all against treatment, and all for it.

    The paper's test assumes that every outcome is seen. These two trials show how much rides on
    those that were not.

    Parameters
    ----------
    trial : Trial or StratifiedTrial
        As `read_trial` gives it, since its `reading` counts what is missing.
    ends : pair of int, optional
        The places of the worst category and the best, if they are not the first and the last.

    Returns
    -------
    dict
        "against" gives the missing treated units the worst outcome and the missing controls the
        best; "for" does the reverse. It is empty if nothing is missing.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = pd.DataFrame({"arm": list("aaabb"), "y": [1, 2, None, 0, 1]})
    >>> trial = oa.read_trial(rows, arm="arm", outcome="y", treated="a")
    >>> oa.extreme_cases(trial)["against"].treated.tolist()
    [1, 1, 1]
    """
    require(trial, "trial", Trial, StratifiedTrial)
    unobserved = trial.reading.unobserved if trial.reading else {}
    if not any(map(any, unobserved.values())):
        return {}
    parts = trial.strata if isinstance(trial, StratifiedTrial) else {"": trial}

    def filled(treated_get: int, controls_get: int) -> Trial | StratifiedTrial:
        counts = {name: np.array([part.treated, part.control]) for name, part in parts.items()}
        for name, lost in unobserved.items():
            table = counts.setdefault(name, np.zeros((2, len(trial.labels)), dtype=np.int64))
            table[[0, 1], [treated_get, controls_get]] += lost
        known = trial.covariates
        if known is not None:
            known = _with_outcomes(known, treated_get, controls_get)
        if isinstance(trial, Trial):
            return Trial(*counts[""], labels=trial.labels, covariates=known)
        strata = {
            name: Trial(*table, labels=trial.labels) if table.any(axis=1).all() else tuple(table)
            for name, table in counts.items()
        }
        return StratifiedTrial(strata, covariates=known)

    worst, best = ends or (0, len(trial.labels) - 1)
    return {"against": filled(worst, best), "for": filled(best, worst)}


def _with_outcomes(known: Covariates, treated_get: int, controls_get: int) -> Covariates:
    lost, values = known.outcome < 0, known.values.copy()
    for name, series in known.values.items():
        # A term for these patients' missing covariates would explain away the outcomes given them.
        if series.notna().any():
            typical = series.mean() if is_numeric(series) else series.mode().iloc[0]
            values.loc[lost & series.isna(), name] = typical
    outcome = np.where(lost, np.where(known.treated, treated_get, controls_get), known.outcome)
    return replace(known, outcome=outcome, values=values)
