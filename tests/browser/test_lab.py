import re

import pytest
from playwright.sync_api import expect

import ordalt as oa
from ordalt.display import explore
from ordalt.reporting import catalog
from tests.browser import lab

pytestmark = pytest.mark.slow
CASE = oa.paper.CASES[3]


def mean_difference():
    surgery = oa.Trial([20, 10, 70], [10, 40, 50])
    result = oa.randomization_test(surgery, statistic="mean-difference", scores=[0, 8, 10])
    return f"{result.statistic:+.3f}"


def pvalue():
    twin = explore.assignment({"": oa.Population([[3, 0, 0], [4, 3, 0], [5, 5, 4]])}, seed=7)
    return f"p = {oa.randomization_test(twin.view[1]).pvalue:.5g}"


def kappa():
    return f"κ = {oa.calibrate(oa.mixture(CASE, 0.6), 120).kappa:.3f}"


def power():
    return f"{oa.power(oa.calibrate(oa.mixture(CASE, 0.5), 80)).power:.4f}"


def helped():
    return f"{oa.posterior(oa.trials.STREPTOMYCIN, lam=0.9, rng=0).samples['benefit'].mean():.3f}"


@pytest.mark.parametrize(
    ("name", "beside", "label", "value", "expected"),
    [
        ("01_introduction", "Died", "Disabled", 8, mean_difference),
        ("02_randomization_tests", "The truth", "Assignment", 7, pvalue),
        ("03_alternatives", "N", "λ", 0.6, kappa),
        ("04_simulation", "Marginals", "N", 80, power),
        ("05_discussion", "λ", "λ", 0.9, helped),
    ],
)
def test_a_control_moves_in_real_jupyterlab(page, tmp_path, name, beside, label, value, expected):
    with lab.jupyterlab(tmp_path) as address:
        lab.run_all(page, address, name)
        box = lab.explorer(page, beside, label)
        before = box.locator("img").get_attribute("src")
        assert expected() not in box.inner_text()
        lab.set_slider(box, label, value)
        expect(box.locator(".ordalt-output")).to_contain_text(expected(), timeout=60_000)
        assert box.locator("img").get_attribute("src") != before

        prose = [cell.source for cell in catalog.load(name).cells if cell.cell_type == "markdown"]
        formulas = sum(len(re.findall(r"\$\$.+?\$\$|\$.+?\$", text, re.DOTALL)) for text in prose)
        expect(page.locator(".jp-MarkdownOutput mjx-container")).to_have_count(
            formulas, timeout=60_000
        )
        assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
        assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
