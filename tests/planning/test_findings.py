"""The study as an object: its choices, its two steps, and what it does when a statistic fails."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ordalt as oa
from ordalt.display import canvas, describe, plots
from ordalt.planning import work
from ordalt.planning.association import coupling_for
from ordalt.planning.findings import Finding, Least, ranked, rivals
from ordalt.planning.goal import SAMPLED, make_goal
from ordalt.planning.study import _sizes_spanning
from ordalt.reporting import results
from ordalt.reporting.kinds.power_study import PowerStudy
from tests.planning.test_own import OWN

STRONG = oa.Marginals([0.1, 0.2, 0.7], [0.5, 0.3, 0.2])
CROSSING = oa.Marginals([0.3, 0.2, 0.5], [0.1, 0.6, 0.3], labels="dead,disabled,well")
FIVE = oa.Marginals.from_odds_ratio([0.2] * 5, 4)


def study(marginals, statistics, **options):
    quick = {"power": 0.8, "lambdas": [0, 1], "n_jobs": 1, "progress": False, "rng": 0}
    return oa.study(marginals, statistics, **quick | options)


def page(found, *sections):
    words = describe.study(found)
    return " ".join(repr(part) for section in sections or words for part in words[section])


def finding(name, n, detects="benefit"):
    return Finding(name, name, "", detects, recommended_n=n)


def names(findings):
    return "".join(each.statistic for each in findings)


@pytest.fixture(scope="module")
def strong():
    return study(STRONG, ["cut:1", "mann-whitney", "chi-square"], n=30, sizes=[20, 40])


def test_the_ranking():
    a, b, c = finding("a", 300), finding("b", None), finding("c", 200, "either")
    harm = finding("h", 100, "harm")
    assert names(ranked([a, b, harm, c], crossing=True)) == "achb"
    assert names(ranked([a, b, c], crossing=False)) == "cab"
    assert names(ranked([b, c, harm], crossing=False)) == "hcb"


def test_each_is_compared_with_the_first_and_with_a_close_one_ahead():
    findings = [finding(*each) for each in zip("abcde", (100, 100, 200, 230, 300), strict=True)]
    assert [names(rivals(each, findings)) for each in findings] == ["", "", "a", "ac", "a"]


@pytest.mark.parametrize("weakest", [0.0, 1.0, SAMPLED])
def test_the_least_power_is_the_least_of_its_own_rows(strong, weakest):
    first = strong.findings[0]
    rows = [(first.statistic, 1, 50, each, 0.9, 0.001) for each in {0.0, 1.0, SAMPLED} - {weakest}]
    rows += [(first.statistic, 1, 50, weakest, 0.85, 0.002), (first.statistic, 0.5, 50, 0, 0.1, 0)]
    rows += [(first.statistic, 1, 40, 0, 0.2, 0), ("another", 1, 50, 0, 0.3, 0)]
    found = replace(strong, powers=pd.DataFrame(rows, columns=strong.powers.columns[:-1]))
    assert found.least(first, 50) == Least(0.85, 0.002, weakest)
    assert found.least(first, 60) is None


def test_every_power_of_both_steps_is_the_plain_calls(strong):
    sequence = dict(
        zip((0, 0.25, 0.5, 0.75, 1), oa.hellinger_sequence(STRONG, steps=4), strict=True)
    )
    assert strong.effects == sequence
    assert strong.leading_size == strong.to_frame()["recommended_n"].min()
    smaller = strong.powers[strong.powers["effect"] < 1]
    assert (len(smaller), set(smaller["n"])) == (3 * 4 * 3, {strong.leading_size})
    for row in strong.powers.itertuples():
        marginals, test = sequence[row.effect], {"statistic": row.statistic}
        if row.association == SAMPLED:
            truth = oa.superpopulation_power(marginals, row.n, **test).power
        else:
            joint = coupling_for(row.association)(marginals)
            truth = oa.power(oa.calibrate(joint, row.n), **test).power
        assert row.power == pytest.approx(truth, abs=4 * row.standard_error + 1e-9)


def test_the_frame_and_the_dict(strong):
    frame = strong.to_frame()
    assert frame["detects"].to_dict() == {
        "mann-whitney": "benefit",
        "chi-square": "either",
        "cut:1": "benefit",
    }
    for label, row in frame.iterrows():
        finite = oa.power_grid(STRONG, 30, [0, 1], statistic=label)["power"].min()
        least = oa.power_at_size(STRONG, 30, statistic=label).power
        assert row["power_at_n"] == pytest.approx(min(finite, least))
        assert row["achieved_power"] >= 0.8
    stored = json.loads(json.dumps(strong.to_dict()))
    assert len(stored["powers"]) == len(strong.powers)
    assert stored["results"][0]["recommended_n"] == strong.leading_size


def test_the_size_to_show_that_deaths_triple_is_not_offered_as_the_best():
    found = study(CROSSING, ["cut:well", "cut:disabled"], sizes=20)
    assert found.to_frame()["detects"].to_dict() == {"cut:well": "benefit", "cut:disabled": "harm"}
    answer = page(found, "answer")
    assert "“disabled or well against dead” needs 138 to show a harm" in answer
    assert "size to show a harm: the share at “dead” goes from 10% to 30%" in answer
    assert "The distributions cross" in answer
    assert "fewest" not in answer


def test_nor_is_a_test_that_may_owe_its_power_to_the_deaths():
    found = study(CROSSING, ["kolmogorov-smirnov", "chi-square", "cut:well"], sizes=20, lambdas=0)
    sizes = found.to_frame()["recommended_n"]
    assert (sizes.index[0], sizes.idxmax()) == ("cut:well", "cut:well")
    assert "may owe its power to that harm" in page(found, "answer")
    assert "fewest" not in page(found, "answer")


def test_a_function_that_looks_the_wrong_way_is_not_excused_as_our_limit():
    found = study(STRONG, ["cut:1", OWN.first_column], alternative="greater", sizes=20)
    assert "may be blind to this effect, or need the other tail" in page(found, "answer")
    assert "limit" not in page(found, "answer")


def test_falling_scores_in_a_one_sided_test_are_refused():
    with pytest.raises(ValueError, match="Give a better outcome the higher score"):
        study(STRONG, "mean-difference", scores=[2, 1, 0], alternative="greater", sizes=20)


def test_the_worst_of_a_batch_is_an_unknown_then_a_harm_then_the_least(strong):
    def worst(*findings):
        sets = [
            ("one name", PowerStudy().results(replace(strong, findings=[each])))
            for each in findings
        ]
        table = results.comparisons(sets)[-1]
        assert len(table.rows) == len(findings) + 1
        return table.rows[-1][1]

    small, large = finding("a", 50), finding("a", 4300)
    assert worst(large, small) == "4,300"
    assert worst(large, finding("a", 18, "harm")) == "18, harm"
    assert worst(large, replace(finding("a", None), fault="blind")) == "no size"
    assert worst(large, replace(finding("a", None), fault="limit"), small) == "unknown"


@pytest.mark.parametrize("tail", ["two-sided", "greater"])
def test_swapping_the_arms_or_reversing_the_scale_turns_benefit_into_harm(tail):
    statistics, other = ["mann-whitney", "mean-difference"], {"greater": "less"}.get(tail, tail)
    plain = study(STRONG, statistics, sizes=20, alternative=tail).to_frame()
    swapped = oa.Marginals(STRONG.control, STRONG.treated)
    for marginals in (swapped, oa.Marginals(STRONG.treated[::-1], STRONG.control[::-1])):
        found = study(marginals, statistics, sizes=20, alternative=other)
        assert set(found.to_frame()["detects"]) == {"harm"}
        # Rounding to whole patients favours the first of tied categories, which can cost a step.
        moved = (found.to_frame()["recommended_n"] - plain["recommended_n"]).abs()
        assert moved.max() <= (0 if marginals is swapped else found.findings[0].step)
        assert "favour control" in page(found, "answer")


def test_scores_that_fall_or_wander_do_not_turn_the_direction():
    for scores, detects in (([2, 1, 0], "benefit"), ([1, 0, 3], "either")):
        found = study(STRONG, "mean-difference", scores=scores, sizes=20)
        assert found.findings[0].detects == detects


def test_a_cut_is_named_by_its_labels_alone():
    marginals = oa.Marginals([0.2, 0.1, 0.2, 0.5], [0.1, 0.3, 0.3, 0.3], labels="3,2,1,0")
    found = study(marginals, ["cut:0", "cut:1", "cut:2"], sizes=20)
    assert {each.title: each.detects for each in found.findings} == {
        "0 against 1 to 3": "benefit",
        "0 or 1 against 2 or 3": "benefit",
        "0 to 2 against 3": "harm",
    }
    assert "Dominance fails: the share in category “2” or better" in page(found)


def test_unequal_arms_get_their_caveat(strong):
    spread = oa.Marginals([0.4, 0.2, 0.4], [0.1, 0.8, 0.1])
    found = study(spread, "mann-whitney", treated_share=0.25, sizes=240)
    assert found.least(found.findings[0], 240).power > 0.1
    assert "not always a benefit" in page(found, "answer")
    assert "unequal" not in page(strong)


@given(
    st.integers(8, 100_000), st.sampled_from(["1/2", "1/3", "2/3", "1/4", "3/7", "1/10", "0.37"])
)
def test_default_sizes_keep_the_arms_whole_and_span_the_answer(needed, share):
    goal = make_goal(0.9, share, 0, 0.05, "two-sided", 0)
    sizes = _sizes_spanning([finding("a", needed)], goal, None)
    assert needed <= sizes[-1] <= max(2.5 * needed, 10 * goal.block)
    if goal.block > 1 or needed >= 500:
        assert {(size * Fraction(share)).denominator for size in sizes} == {1}


def test_the_worst_lambda_is_said_to_vary_only_where_it_does():
    four = oa.Marginals.from_odds_ratio([0.3, 0.3, 0.4], 3)
    alike = study(four, ["mann-whitney", "cut:2"], sizes=20)
    assert [alike.trend(each) for each in alike.findings] == [1, 1]
    assert "depends on the test" not in page(alike)
    unlike = study(four, ["mann-whitney", "cut:1"], power=0.7, sizes=20)
    assert [unlike.trend(each) for each in unlike.findings] == [1, -1]
    assert "depends on the test" in page(unlike)


@pytest.mark.parametrize(
    ("function", "reason"),
    [(OWN.log_odds, "infinity"), (OWN.typo, "line 19"), (OWN.one_table, "one table alone")],
)
def test_a_function_that_fails_costs_the_others_nothing(function, reason):
    found, alone = study(STRONG, [function, "mann-whitney"]), study(STRONG, "mann-whitney")
    pd.testing.assert_frame_equal(found.powers, alone.powers)
    assert reason in found.findings[1].reason
    assert f"There is no answer for “{function.__name__}”" in page(found, "answer")
    assert "No size will do" not in page(found)


def test_a_limit_of_ours_is_not_worded_as_a_finding():
    marginals = oa.Marginals.from_odds_ratio([0.1, 0.15, 0.15, 0.2, 0.2, 0.08, 0.12], 2.5)
    found = study(marginals, ["cut:3", "chi-square"], alpha=0.0005, sizes=200)
    assert [bool(each.recommended_n) for each in found.findings] == [True, False]
    words = page(found)
    assert "a limit of this program" in words
    assert "No size will do" not in words
    assert "method=" not in words
    assert plots.study(found, "lambda").alt.startswith("Power against λ")


def test_a_function_whose_test_would_be_unsound_gets_no_size():
    found = study(STRONG, ["mann-whitney", OWN.ratio], sizes=20)
    assert found.findings[1].recommended_n is None
    assert "no answer for “ratio”. Your statistic is not centred" in page(found, "answer")


def test_a_test_with_no_effect_to_find_is_given_its_greatest_rate_of_false_claims():
    spread = oa.Marginals([0.3, 0.15, 0.1, 0.15, 0.3], [0.05, 0.2, 0.5, 0.2, 0.05])
    found = study(spread, "mann-whitney", n=400, sizes=100)
    rate = found.results[0]["power_at_n"]
    assert rate == found.powers_of(found.findings[0], 400)["power"].max()
    assert found.results[0]["sampled_power_at_n"] == pytest.approx(0.072, abs=0.004)
    answer = page(found, "answer")
    assert f"claiming a difference that is not there is up to {rate:.3f}" in answer
    assert "has a power of" not in answer


def test_a_size_past_the_search_is_the_formulas_and_is_labelled_so():
    control, treated = [70, 10, 6, 5, 3, 2, 1, 3], [70, 10, 7.5, 6.5, 3, 1.2, 0.5, 1.3]
    marginals = oa.Marginals(*([x / 100 for x in arm[::-1]] for arm in (treated, control)))
    found = study(marginals, ["mann-whitney", "cut:3"], power=0.9, sizes=100, draws=1000)
    rough = found.results[1]["formula_n"]
    assert rough == pytest.approx(oa.classical_sample_sizes(marginals).happ, rel=0.01)
    assert f"Mann–Whitney needs about {rough:,}, by the large-sample formula" in page(found)
    assert "not a finding" not in page(found)
    with pytest.raises(oa.TooLargeError, match=f"formula gives about {rough:,}"):
        oa.sample_size(marginals)


def test_the_formulas_size_is_said_to_count_patients_with_an_outcome():
    slight = oa.Marginals.from_odds_ratio([0.5, 0.5], 1.01)
    found = study(slight, "mann-whitney", n=40, sizes=[20], dropout=0.2)
    assert f"about {found.findings[0].formula_n:,} patients with an outcome" in page(found)


def test_a_tail_that_looks_for_harm_is_told_how_to_look_for_a_benefit():
    words = page(study(STRONG, "mann-whitney", n=40, sizes=[20], alternative="less"))
    assert "set alternative to greater" in words and "False claims by Mann–Whitney" in words
    assert "sampled patients give a power" not in words


def test_none_needs_the_fewest_if_another_may_do_with_as_few(strong):
    first, second = strong.findings[:2]
    there = (strong.powers["statistic"] == second.statistic) & (
        strong.powers["n"] == first.recommended_n
    )
    for power, fewest in (0.5, first), (0.9, None):
        powers = strong.powers.assign(power=strong.powers["power"].mask(there, power))
        assert replace(strong, powers=powers).fewest == fewest


def test_with_no_size_for_any_test_it_stops_before_the_figures(monkeypatch):
    monkeypatch.setattr(work, "_points", lambda *_: 1 / 0)
    marginals = oa.Marginals.from_odds_ratio([0.2] * 5, 2)
    with pytest.raises(ValueError, match=r"Raise alpha.*give n or sizes"):
        study(marginals, "chi-square", alpha=0.0005)


def test_the_opening_table_gives_sampled_patients_and_then_the_worst_case(strong):
    table = describe.study(strong)["answer"][-1]
    assert table.header[2:] == ("Power with 30 sampled", "Worst case")
    for row, result in zip(table.rows, strong.results, strict=True):
        sampled = oa.superpopulation_power(STRONG, 30, statistic=result["statistic"]).power
        assert result["sampled_power_at_n"] == pytest.approx(sampled)
        shown = [float(cell.split()[0]) for cell in row[2:]]
        assert shown == pytest.approx([sampled, result["power_at_n"]], abs=0.0005)


@pytest.mark.parametrize("seed", range(4))
def test_a_studys_size_is_the_plans(seed):
    rng = np.random.default_rng(seed)
    control = rng.integers(1, 6, [2, 3, 5, 6][seed])
    marginals = oa.Marginals.from_odds_ratio(control / control.sum(), rng.integers(5, 9))
    statistic = ["mann-whitney", "cut:1", "kolmogorov-smirnov", "mann-whitney"][seed]
    options = {"power": 0.8, "dropout": 0.15, "n": 50, "rng": seed, "progress": False}
    options["treated_share"] = str(rng.choice(["1:1", "2:1"]))
    found = study(marginals, statistic, lambdas=0.3, sizes=20, draws=1000, **options)
    plan, row = oa.plan(marginals, statistic=statistic, **options), found.results[0]
    assert (row["recommended_n"], row["n_enrolled"], row["sampled_power"]) == (
        plan.recommended.n,
        plan.recommended.n_enrolled,
        plan.recommended.sampled_power,
    )
    assert (found.n, row["sampled_power_at_n"]) == (42, plan.design.sampled_power)
    assert row["power_at_n"] <= plan.design.power
    assert f"(randomize {row['n_enrolled']})" in page(found, "answer")


@pytest.mark.parametrize("case", [1, 2, 3, 4])
def test_the_papers_own_figure_stays_exact(case):
    options = {"sizes": oa.paper.SIZES, "lambdas": oa.paper.LAMBDAS}
    assert set(study(oa.paper.CASES[case], "mann-whitney", **options).grid["method"]) == {"exact"}


def test_ten_tests_fit_one_printed_page(strong):
    first = strong.findings[0]
    findings = [replace(first, statistic=name, title=name) for name in "abcdefghij"]
    own = strong.powers[strong.powers["statistic"] == first.statistic]
    powers = pd.concat(own.assign(statistic=each.statistic) for each in findings)
    figure = plots.study(replace(strong, findings=findings, powers=powers), "lambda").figure
    assert len([ax for ax in figure.axes if ax.lines]) == 10
    assert all(figure.get_size_inches() <= (7, 9))


@pytest.mark.slow
def test_it_says_where_simulation_cannot_separate_two():
    """They are one test, but the user's version is simulated, and so is held to a margin."""
    statistics = {"cut": "cut:4", "top": lambda treated, control: treated[:, -1] - control[:, -1]}
    found = study(FIVE, statistics, sizes=60, lambdas=1, draws=1000)
    assert names(found.findings) == "cuttop"
    assert "Simulation error cannot separate “top” from “4 against 0 to 3”" in page(found)


def test_each_size_is_printed_before_the_figures_are_begun(capsys, monkeypatch):
    monkeypatch.setattr("ordalt.planning.work._points", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        study(STRONG, "mann-whitney", progress=True)
    size = oa.sample_size(STRONG, 0.8).n
    assert capsys.readouterr().out.splitlines() == [
        "Finding the sizes.",
        f"Mann–Whitney: {size} patients.",
        "Working out the figures.",
    ]


def test_a_name_that_cannot_be_drawn_goes_by_its_row_in_the_table(monkeypatch):
    monkeypatch.setattr(canvas, "_font_with", lambda letters: "好" not in letters and "any")
    labelled = oa.Marginals(STRONG.treated, STRONG.control, labels="差,中,好")
    found = study(labelled, ["cut:中", "mann-whitney"], sizes=20)
    assert describe.study(found)["answer"][-1].rows[1][0].startswith("中 or 好 against 差")
    legend = [text.get_text() for text in plots.study(found).figure.legends[0].texts]
    assert legend[:2] == ["Mann–Whitney", "no. 2 in the table"]


def test_the_figures_draw_the_power_of_sampled_patients(strong):
    first = strong.findings[0]
    for against, effect, n in (("n", 1, 40), ("effect", 0.5, strong.leading_size)):
        x = n if against == "n" else strong.effects[effect].hellinger
        line = dict(plots.study(strong, against).figure.axes[0].lines[0].get_xydata())
        assert line[x] == pytest.approx(oa.superpopulation_power(strong.effects[effect], n).power)
    assert first.statistic == "mann-whitney"


def test_the_smaller_effects_show_the_worst_lambda_and_the_band_over_all(strong):
    size, bands, rows = strong.leading_size, [], []
    sequence = oa.hellinger_sequence(STRONG, steps=4)
    for each in strong.findings:
        sampled, worst = [], []
        for marginals in sequence:
            grid = oa.power_grid(marginals, size, [0, 1], statistic=each.statistic)["power"]
            bands.append([grid.min(), grid.max()])
            worst.append(grid.min())
            sampled.append(
                oa.superpopulation_power(marginals, size, statistic=each.statistic).power
            )
        rows += [sampled, worst]
    table = describe.study(strong)["smaller effects"][1]
    for shown, powers in zip(table.rows[:-1], rows, strict=True):
        assert list(map(float, shown[1:])) == pytest.approx(powers, abs=0.0005)
    uprights = plots.study(strong, "effect").figure.axes[0].collections[1::2]
    drawn = [list(ends[:, 1]) for lines in uprights for ends in lines.get_segments()]
    for ends, band in zip(drawn, bands, strict=True):
        assert ends == pytest.approx(band, abs=1e-8)


@pytest.mark.slow
def test_the_results_are_the_same_on_any_workers():
    from dask.distributed import Client
    from joblib import parallel_config

    def run(n_jobs):
        return study(FIVE, ["mann-whitney", "chi-square"], draws=1000, n_jobs=n_jobs).to_dict()

    alone = run(1)
    assert run(2) == alone
    with Client(processes=False, n_workers=2, dashboard_address=None), parallel_config("dask"):
        assert run(-1) == alone
