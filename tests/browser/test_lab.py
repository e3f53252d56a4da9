"""Each chapter's student copy, run whole in a real JupyterLab under other parameters."""

import re

import nbformat
import pytest
from papermill.parameterize import parameterize_notebook
from playwright.sync_api import expect

import ordalt as oa
from ordalt.classroom import course
from ordalt.display import explore
from tests.browser import lab
from tests.display.chapters import assert_says

pytestmark = pytest.mark.slow
FIVE_LEVELS = {"treated": ".3,.1,.4,.05,.15", "control": "[0.1,0.3,0.1,0.3,0.2]"}
# The parameters, as papermill's -p delivers them; what is then true; and what no longer is.
SETTINGS = {
    "01_introduction": (
        {"middle_score": 9, "n": 33, "alpha": 0.01, "seed": 5},
        ["control looks better", "With 33 patients"],
        ["treatment looks better"],
    ),
    "02_randomization_tests": (
        {"trial_name": "alteplase", "alternative": "less", "alpha": 0.01, "seed": 300},
        ["is 0.977", "we cannot reject"],
        ["we reject"],
    ),
    "03_alternatives": (
        {**FIVE_LEVELS, "lam": "1/3", "n": 47},
        ["Control dominates treatment", "many tables have", "rounded first", "outside Λ"],
        ["only one table has"],
    ),
    "04_simulation": (
        {
            "sizes": "20,40",
            "lambdas": "0,1",
            "alpha": 0.01,
            "treated_share": "1/3",
            "draws": 2000,
            "power": 0.8,
            **FIVE_LEVELS,
            "statistics": "chi-square,cut:4",
        },
        [
            "fails",
            "of the 16 simulated",
            "above 0.8 from",
            "do not show that",
            "for cut:4",
            "cut:4 is the power to show a harm",
        ],
        ["48 of 48", "for mann-whitney"],
    ),
    "05_discussion": (
        {"trial_name": "arthritis", "n": 8, "confidence": 0.8, "lam": 1, "draws": 2000},
        ["0.000105", "80% interval", "λ = 1", "patient's sex", "little power either way"],
        ["1.01e-09", "blocking adds"],
    ),
}


def mean_difference():
    surgery = oa.Trial([20, 10, 70], [10, 40, 50])
    result = oa.randomization_test(surgery, statistic="mean-difference", scores=[0, 8, 10])
    return f"{result.statistic:+.3f}"


def pvalue():
    twin = explore.assignment({"": oa.Population([[3, 0, 0], [4, 3, 0], [5, 5, 4]])}, seed=307)
    return f"p = {oa.randomization_test(twin.view[1]).pvalue:.5g}"


def kappa():
    units = oa.calibrate(oa.mixture(oa.Marginals(**FIVE_LEVELS), 0.6), 47)
    return f"κ = {units.kappa:.3f}"


def power():
    units = oa.calibrate(oa.mixture(oa.paper.CASES[3], 0.5), 90)
    return f"{oa.power(units, 30, alpha=0.01).power:.4f}"


def helped():
    return f"{oa.posterior(oa.trials.ARTHRITIS, lam=0.4, rng=0).samples['benefit'].mean():.3f}"


@pytest.mark.parametrize(
    ("name", "beside", "label", "value", "expected"),
    [
        ("01_introduction", "Died", "Disabled", 8, mean_difference),
        ("02_randomization_tests", "The truth", "Assignment", 307, pvalue),
        ("03_alternatives", "N", "λ", 0.6, kappa),
        ("04_simulation", "Marginals", "N", 90, power),
        ("05_discussion", "λ", "λ", 0.4, helped),
    ],
)
def test_a_chapter_runs_and_a_control_moves(page, served, name, beside, label, value, expected):
    (folder, address), (parameters, now_true, now_false) = served, SETTINGS[name]
    path = folder / "course" / f"{name}.ipynb"
    notebook = nbformat.reads(course.chapter_text(name, student=True).decode(), as_version=4)
    notebook.metadata.papermill = {}
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    nbformat.write(parameterize_notebook(notebook, parameters), path)
    lab.run_all(page, address, name)

    box = lab.explorer(page, beside, label)
    before = box.locator("img").get_attribute("src")
    assert expected() not in box.inner_text()
    lab.set_slider(box, label, value)
    expect(box.locator(".ordalt-output")).to_contain_text(expected(), timeout=60_000)
    assert box.locator("img").get_attribute("src") != before

    prose = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    formulas = sum(len(re.findall(r"\$\$.+?\$\$|\$.+?\$", text, re.DOTALL)) for text in prose)
    expect(page.locator(".jp-MarkdownOutput mjx-container")).to_have_count(formulas, timeout=60_000)
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0

    expect(page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0, timeout=240_000)
    lab.save_and_stop(page)
    ran = nbformat.read(path, as_version=4)
    code = [cell for cell in ran.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code)
    assert [o for cell in code for o in cell.outputs if o.output_type in ("stream", "error")] == []
    assert_says(ran, now_true, now_false)
