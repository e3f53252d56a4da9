"""The reports' plots name a wrong argument, and give their numbers as text too."""

import numpy as np
import pytest

import ordalt as oa
from ordalt.display import plots

TRIAL = oa.Trial([3, 5], [6, 2])


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: plots.outcome_bars([3, 5]), "data"),
        (lambda: plots.outcome_bars(oa.plan([1, 1], odds_ratio=9)), "data"),
        (lambda: plots.outcome_bars(TRIAL, "drug"), "arms"),
        (lambda: plots.outcome_bars(TRIAL, None), "arms"),
        (lambda: plots.outcome_bars(TRIAL, ["a", "b", "c"]), "arms"),
        (lambda: plots.null_distribution(TRIAL), "null"),
        (lambda: plots.null_distribution(oa.null_distribution(TRIAL), "both"), "alternative"),
        (lambda: plots.sample_size_curve(TRIAL), "size"),
        (lambda: plots.sample_size_curve(oa.sample_size(TRIAL.marginals, 0.5), [1]), "band"),
        (lambda: plots.cut_odds_ratios(TRIAL, oa.odds_ratio(TRIAL)), "effects"),
        (lambda: plots.cut_odds_ratios(oa.cut_effects(TRIAL), 2.0), "common"),
        (lambda: plots.against_margin(TRIAL), "analysis"),
        (lambda: plots.strata_forest([TRIAL], oa.estimate_effect(TRIAL)), "strata"),
        (lambda: plots.strata_forest({"a": TRIAL}, oa.estimate_effect(TRIAL)), "strata"),
    ],
)
def test_a_wrong_argument(call, name):
    with pytest.raises(ValueError, match=rf"{name}\b.* must"):
        call()


def test_only_exact_powers_are_joined_by_a_line():
    size = oa.sample_size(TRIAL.marginals, 0.5, association="comonotone")
    for error, style in ((0, "-"), (0.004, "None")):
        size.curve["finite_standard_error"] = error
        (series,) = plots.sample_size_curve(size).figure.axes[0].containers
        assert (series.lines[0].get_linestyle(), series.has_yerr) == (style, bool(error))


def test_a_forests_table_has_every_row_under_its_full_name():
    labels = ["Dead", "A name much too long to be written whole beside a plot, " * 2, "Well", "Fit"]
    trial = oa.Trial([2, 3, 5, 4], [6, 5, 3, 0], labels=labels)
    table = plots.cut_odds_ratios(oa.cut_effects(trial), oa.odds_ratio(trial)).table
    woolf = 4.5 * np.exp(np.array([-1.96, 1.96]) * np.sqrt(1 / 2 + 1 / 12 + 1 / 6 + 1 / 8))
    assert table.rows[0] == (f"{labels[1]} or better", "4.50 ({:.2f} to {:.1f})".format(*woolf))
    assert table.rows[2] == ("Fit", "not estimable")

    trial = oa.trials.ARTHRITIS_BY_SEX
    each = {name: oa.estimate_effect(part) for name, part in trial.strata.items()}
    rows = plots.strata_forest(each, oa.estimate_effect(trial)).table.rows
    assert {name: words[:5] for name, words in rows} == {
        name: f"{part.marginals.mann_whitney_effect:.3f}" for name, part in trial.strata.items()
    }
