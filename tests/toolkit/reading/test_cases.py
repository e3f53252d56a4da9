"""Files in layouts that people use, each of which could be taken for something else."""

import warnings
from functools import partial
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

import ordalt as oa
from ordalt.display import plots

CASES = Path(__file__).parent / "cases"
PLAIN = [2, 5, 9, 14, 10], [9, 11, 10, 7, 3]
NO_ARM = dict.fromkeys(["arm", "outcome", "treated"])
COLUMNS = NO_ARM | {"treated_column": "new", "control_column": "old"}


def counts(trial):
    return trial.treated.tolist(), trial.control.tolist()


def test_rounding_is_no_evidence(load):
    options = {"outcome": "y", "treated": "T", "strata": "site", "covariates": "sex"}
    with pytest.warns(UserWarning, match="only one arm"):
        assert oa.analyze(load(CASES / "one_arm_stratum.csv", **options)).adjusted.pvalue == 1


def test_a_site_of_one_patient_leaves_the_odds_ratio_of_rs_glm(load):
    analysis = oa.analyze(load(CASES / "rare_site.csv", covariates="site"), margin=0.5)
    found = analysis.adjusted.odds_ratio, analysis.noninferiority.lower_limit
    assert found == pytest.approx((1.0146, 0.5537), abs=1e-4)
    assert analysis.noninferiority.shown


@pytest.mark.parametrize("levels", ["0-1,2,3,4,5", "5,4,3,2,0-1"])
def test_lower_is_better_with_a_range_among_the_levels(load, levels):
    assert counts(load(CASES / "ranges.csv", levels=levels, lower_is_better=True)) == PLAIN


@pytest.mark.parametrize("levels", [["<2", "2-3", "4+"], ["0", "1-5", "Dead"], ["-2", "-1.5", "0"]])
def test_lower_is_better_reads_levels_as_a_plan_does(load, patients, levels):
    rows = patients.assign(score=[levels[score - 1] for score in patients.score])
    options = {"levels": levels, "lower_is_better": True}
    assert (
        load(rows, **options).labels == oa.plan([1, 1, 1], n=50, **options).stated.marginals.labels
    )


@pytest.mark.parametrize("levels", [["none", "mild", "bad"], ["6 days", "2 weeks", "1 month"]])
def test_lower_is_better_cannot_order_words(load, patients, levels):
    rows = patients.assign(score=[levels[score - 1] for score in patients.score])
    with pytest.raises(ValueError, match=f"if '{levels[0]}' is the best, reverse the list"):
        load(rows, levels=levels, lower_is_better=True)


def test_points_that_may_mark_thousands(load):
    path, options = CASES / "thousands_points.csv", {"treated": "T", "count": False}
    for columns in ({"outcome": "y", "covariates": "dose"}, {"outcome": "dose"}):
        with pytest.raises(ValueError, match="'dose' may mark decimals or thousands"):
            load(path, **options, **columns)


@pytest.mark.parametrize("form", ["{} 000", "{}%", "{} %", "${}", "{},5 €", "{}'000", "{}.000.000"])
def test_dressed_numbers_are_not_quietly_categories(load, patients, form):
    with pytest.raises(ValueError, match="'x' holds numbers, but also"):
        load(patients.assign(x=[form.format(n) for n in (1, 2, 3, 4)] * 6), covariates="x")


@pytest.mark.parametrize(
    "values", [[1.125, 2.0, 1.375], ["1.125", "2.000", "0"], ["1.125", "2", "1.5"]]
)
def test_decimals_that_can_mean_nothing_else_are_read(load, patients, values):
    found = load(patients.assign(x=values * 8), covariates="x").covariates.values.x
    assert set(found) == set(map(float, values))


def test_bands_are_categories(load, patients):
    rows = patients.assign(x=["<40", "40-64", "65+"] * 8)
    assert set(load(rows, covariates="x").covariates.values.x) == set(rows.x)


@pytest.mark.parametrize(
    ("closing", "named"),
    [("Total,13,6", "Total"), ("Mean,3.25,2", "Mean"), ("Sum,13,6\nn,4,3\nSee the notes,,", "Sum")],
)
def test_a_closing_row_is_named(load, closing, named):
    text = (CASES / "columns_with_total.csv").read_text()
    with pytest.raises(ValueError, match=f"The row '{named}' looks like totals"):
        load(text.replace("Total,13,6", closing), **COLUMNS)
    with pytest.warns(UserWarning, match="as count=False"):
        patient = text.replace("Total,13,6", "4b,1,\nSee the notes,,")
        assert load(patient, **COLUMNS, count=False).n == 8


@pytest.mark.parametrize("ids", [["", "", ""], ["P1", "P2", "P3"]])
def test_a_row_of_means_is_named_whatever_is_above_it(load, ids):
    rows = pd.DataFrame({"": [*ids, "Average"], "new": [1, 2, 3, 2], "old": [1, 1, 4, 2]})
    with pytest.raises(ValueError, match="The row 'Average'"):
        load(rows.to_csv(index=False), **COLUMNS)


def test_counts_named_as_columns_of_outcomes(load, ways_on):
    path = CASES / "columns_of_counts.csv"
    _, table, cells = ways_on(load, path, **COLUMNS)[1]
    assert counts(load(path, arm=None, **table)) == ([13, 7, 21], [29, 7, 7])
    with pytest.warns(UserWarning, match="different patient"):
        assert load(path, **COLUMNS, **cells).n == 6


def test_small_counts_are_offered_as_counts_too(load, ways_on):
    text = "grade,new,old\n1,2,6\n2,4,4\n3,6,2\n"
    table = ways_on(load, text, **COLUMNS)[1][1]
    assert counts(load(text, arm=None, **table)) == ([2, 4, 6], [6, 4, 2])


def test_a_filler_for_the_question_not_asked(load):
    options = NO_ARM | {"treated_column": "q_new", "control_column": "q_old"}
    with pytest.raises(ValueError, match=r"(?s)'0' fills one column.*--missing 0"):
        load(CASES / "filler.csv", **options)
    assert counts(load(CASES / "filler.csv", missing=[0], **options)) == PLAIN


def test_rare_events_that_never_share_a_row_are_no_filler(load):
    rows = pd.DataFrame({"new": [1, 2, 1] + [0] * 77, "old": [0] * 75 + [1, 2, 2, 1, 1]})
    assert load(rows, **COLUMNS).n == 160


@pytest.mark.parametrize(
    ("changes", "kept"),
    [
        ({}, "IP Address"),
        ({"Response Type,Group,Rating\n": ""}, "IP Address"),
        ({"Survey Preview": "1", "IP Address": "0"}, "0"),
    ],
)
def test_a_surveys_previews(load, ways_on, changes, kept):
    text = (CASES / "preview.csv").read_text()
    for old, new in changes.items():
        text = text.replace(old, new)
    without, everyone = ways_on(load, text)[1]
    assert without == {"where": {"Status": [kept]}}
    assert counts(load(text, **without)) == PLAIN
    assert load(text, **everyone).n > 80


def test_a_clinical_status_is_no_preview(load, patients):
    assert load(patients.assign(status=["alive", "dead"] * 12)).reading.warnings == ()


def test_a_blank_that_marks_the_controls(load):
    path, options = CASES / "shown.csv", {"arm": "shown_new", "treated": 1}
    with pytest.raises(ValueError, match="--control-arm=\n"):
        load(path, **options)
    trial = load(path, control="", **options)
    assert (counts(trial), trial.reading.control_arm) == (PLAIN, "(blank)")


@pytest.mark.parametrize("strata", [None, "site"])
def test_python_shows_the_scale_of_a_categorical(load, strata):
    rows = pd.read_csv(CASES / "plain.csv").assign(site=["a", "b"] * 40)
    labels = dict(enumerate(["1. Bad", "2. Poor", "3. Fair", "4. Good", "5. Not tested"], start=1))
    scale = pd.CategoricalDtype(list(labels.values()), ordered=True)
    trial = load(rows.assign(score=rows.score.map(labels).astype(scale)), strata=strata)
    for shown in (trial, oa.analyze(trial)):
        assert "Read 40 patients in 'new' and 40 in 'old'" in repr(shown)
        assert "'4. Good', '5. Not tested'." in repr(shown)
        assert "Worst to best" in shown._repr_html_()


def test_the_bars_have_the_arms_own_names(load):
    def names(*arguments):
        return [
            each.get_text()
            for each in plots.outcome_bars(*arguments).figure.axes[0].get_yticklabels()
        ]

    trial = load(CASES / "plain.csv")
    assert names(trial) == names(oa.analyze(trial)) == ["new", "old"]
    assert names(trial.marginals) == names(trial, ("Treated", "Control")) == ["Treated", "Control"]


@pytest.mark.parametrize(
    ("options", "column"),
    [
        ({"where": {"week": 2}}, "week"),
        ({"where": {"week": 4}}, None),  # no code
        ({"where": {"week": [2, 4]}}, None),
        ({"where": {"week": 1}}, None),  # no label
        ({"missing": [2]}, "y"),
        ({"levels": [0, 1, 2]}, None),
    ],
)
def test_a_value_that_is_both_a_label_and_a_code(tmp_path, ways_on, options, column):
    rows = [(arm, y, week) for arm in "ab" for y in (1, 2, 3) for week in (1, 2, 3)]
    labels = {"y": {1: "0", 2: "1", 3: "2"}, "week": {1: "0", 2: "4", 3: "2"}}
    frame, path = pd.DataFrame(rows, columns=["arm", "y", "week"]), tmp_path / "coded.sav"
    pyreadstat.write_sav(frame, str(path), variable_value_labels=labels)
    read = partial(oa.read_trial, path, arm="arm", outcome="y", treated="a", count=False)
    with warnings.catch_warnings(action="ignore"):
        if column is None:
            assert read(**options).labels == ("0", "1", "2")
        else:
            message, ways = ways_on(read, **options)
            assert message.startswith(f"In {column!r}, '2' could be labels or codes")
            assert [read(**way).n for way in ways] == ([6, 6] if column == "week" else [12, 12])
            assert read(**ways[0]).reading != read(**ways[1]).reading
