import ipywidgets as widgets
import pytest

import ordalt as oa
from ordalt.display import explore, plots, say, table
from ordalt.display.widgets.explorer import Explorer, slider
from tests import support

CASE = oa.paper.CASES[3]
STRATA = oa.trials.STREPTOMYCIN_BY_CONDITION
SURGERY = oa.Trial([20, 10, 70], [10, 40, 50], labels=["Died", "Disabled", "Recovered"])
TRUTHS = {"helps": oa.Population([[3, 0], [6, 3]]), "nothing": oa.Population([[6, 0], [0, 6]])}
EXPLORERS = {
    "scores": lambda: explore.scores(SURGERY, [0, 5, 10]),
    "assignment": lambda: explore.assignment(TRUTHS),
    "theorem": explore.theorem,
    "mixture": lambda: explore.mixture(CASE, 0.25, 120),
    "power": explore.power,
    "large_sample": lambda: explore.large_sample(STRATA.pooled),
    "maximiser": lambda: explore.maximiser(STRATA.strata["Fair"]),
    "blocking": lambda: explore.blocking(STRATA, 30),
    "sensitivity": lambda: explore.sensitivity(STRATA.pooled, 0.5),
}


def moved(name, **values):
    explorer = EXPLORERS[name]()
    for control, value in values.items():
        explorer.controls[control].value = value
    return explorer


@pytest.mark.parametrize("name", EXPLORERS)
def test_every_control_survives_both_its_ends_and_shares_nothing(name):
    explorer, twin = EXPLORERS[name](), EXPLORERS[name]()
    start, seen = twin.output.value, set()
    assert 'alt="' in start
    for control in explorer.controls.values():
        original = control.value
        if isinstance(control, widgets.Dropdown):
            for end in (0, len(control.options) - 1):
                control.index = end
                seen.add(explorer.text)
        else:
            ends = (
                ("", "1, 0, 0") if isinstance(control, widgets.Text) else (control.min, control.max)
            )
            for end in ends:
                control.value = end
                seen.add(explorer.text)
        control.value = original
    assert len(seen) > 1
    assert all(text.endswith(".") for text in seen)
    assert twin.output.value == start


def test_scores_flip_the_sign_and_must_keep_their_order():
    assert "+0.500, so treatment looks better" in moved("scores").text
    assert "-0.400, so control looks better" in moved("scores", Disabled=8).text
    assert "must score above" in moved("scores", Died=6).text


def test_the_button_re_randomizes():
    explorer = moved("assignment", n_treated=5, alternative="greater")
    explorer.widget.children[3].children[1].click()
    trial = explorer.view[1]
    pvalue = support.pvalues_by_integers(trial.treated, trial.control)["greater"]
    assert trial.n_treated == 5
    assert explorer.text.startswith("Assignment 1 ")
    assert f"p = {pvalue:.5g}" in explorer.text


def test_the_theorem_explorer_steps_resizes_and_explains_a_broken_assumption():
    assert "Every row sum is now met" in moved("theorem", filled=4).text
    assert "fails at cut 1" in moved("theorem", **{"treated 0": 20}).text
    assert "arm is empty" in moved("theorem", size=2, **{"control 0": 0, "control 1": 0}).text
    explorer = moved("theorem", size=7, filled=7)
    assert explorer.controls["treated 6"].layout.display is None
    explorer.controls["size"].value = 2
    assert explorer.controls["treated 2"].layout.display == "none"
    assert explorer.text.startswith("Column 0")


def test_the_mixture_explorer():
    assert "κ = 0.286" in moved("mixture", lam=0.5).text
    longer = {"treated": ".1,.2,.3,.4", "control": ".4,.3,.2,.1", "n": 100, "lam": 0.35}
    assert "outside Λ" in moved("mixture", **longer).text
    assert "must sum to 1" in moved("mixture", treated="1, 1, 1").text
    assert "rescaled" in moved("mixture", treated=".33, .33, .33").text


def test_the_power_explorer():
    assert "exact power is 0.9897" in moved("power", case="Case 1", n=160, lam=0.75).text
    population = oa.calibrate(oa.mixture(oa.Marginals(".2,.3,.5", ".3,.4,.3"), 0.5), 120)
    expected = oa.power(population, 30, alpha=0.1).power
    assert f"{expected:.4f}" in moved("power", case="Your own", alpha=0.1, share=0.25).text
    longer = moved("power", case="Your own", treated=".1,.2,.3,.4", control=".25,.25,.25,.25")
    assert "large-sample formula" in longer.text
    assert "arm empty" not in longer.text


def test_the_explorers_of_the_last_chapter():
    assert "rate of 0.0499" in moved("large_sample", n=200).text
    assert "harms 0.0%" in moved("maximiser", worsened=0).text
    assert "harms 11.8%" in moved("maximiser").text
    gain = oa.blocking_gain(explore.blocks_like(STRATA, 30, 0.5), draws=3000, rng=0).gain
    assert f"{gain:+.3f}" in moved("blocking", strength=0.5).text
    helped = oa.posterior(STRATA.pooled, lam=0.9, rng=0).samples["benefit"].mean()
    assert f"{helped:.3f}" in moved("sensitivity", lam=0.9).text


def test_an_explorer_says_that_it_is_working():
    statuses = []
    explorer = Explorer(lambda x: [say(f"{x}.")], {"x": slider("x", 0, 0, 5)})
    explorer.status.observe(lambda change: statuses.append(change.new), names="value")
    explorer.controls["x"].value = 1
    assert statuses == ["<i>Working…</i>", ""]


def test_users_text_stays_text_in_sentences_tables_and_plots(tmp_path):
    assert "<script>" not in say("<script>")._repr_html_() + table({"<script>": [1]})._repr_html_()
    picture = plots.outcome_bars(oa.Trial([1, 2], [2, 1], labels=[r"$\bad$", '_"<b>']))
    picture.save(tmp_path / "bars.png")  # would raise if the label were read as mathematics
    assert [text.get_text() for text in picture.figure.legends[0].texts] == [r"$\bad$", '_"<b>']
    assert "<b>" not in picture._img()


def test_labels_that_the_font_lacks_are_numbered_without_a_warning():
    picture = plots.outcome_bars(oa.Trial([1, 2], [2, 1], labels=["悪化", "改善"]), ("薬", "偽薬"))
    assert "悪化" in picture._img()
    assert picture.figure.legends[0].texts[1].get_text() == "no. 2 in the table"


def test_the_figure_draws_the_grid_it_is_given():
    grid = oa.power_grid(oa.paper.CASES, [20, 30], [0, 1])
    panels = plots.figure1(grid, oa.paper.CASES).figure.axes
    drawn = [y for panel in panels for line in panel.lines[:2] for y in line.get_ydata()]
    assert drawn == grid["power"].tolist()
    assert "0.261" in panels[3].get_title()
