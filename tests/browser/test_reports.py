import csv
import re
import shutil
import subprocess

import pytest

import ordalt as oa
from ordalt.classroom import homework
from ordalt.common.showing import Table
from ordalt.reporting import catalog, pages, runs
from tests import support

pytestmark = pytest.mark.slow
AWKWARD = ["<b>", "$5", "a|b", "{{x}}", "=1+1", r"$x^2$ \(y\)", '"</script>']
HIDDEN_CELLS = """[...document.querySelectorAll("td, th")]
    .filter(cell => cell.getBoundingClientRect().right > innerWidth).map(cell => cell.innerText)"""
# The size on the screen of each figure's text, which is drawn 10 points high at 120 dots an inch.
LETTERS = "[...document.images].map(image => 10 / 72 * 120 * image.width / image.naturalWidth)"
TESTS = ["mann-whitney", "chi-square", "kolmogorov-smirnov", *(f"cut:{k}" for k in range(1, 8))]


def open_offline(page, path):
    """Load a report, and return the requests it made and the errors it met."""
    trouble = []
    page.context.set_offline(True)
    page.on(
        "request", lambda r: r.url.startswith(("data:", path.as_uri())) or trouble.append(r.url)
    )
    page.on("pageerror", lambda error: trouble.append(error.message))
    page.on("console", lambda line: line.type == "error" and trouble.append(line.text))
    page.goto(path.as_uri())
    page.evaluate("window.MathJax?.startup.promise")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)")
    return trouble


def assert_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate(HIDDEN_CELLS) == []
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert min(page.evaluate(LETTERS)) >= 10


@pytest.mark.parametrize("name", ["analyze_trial", "plan_trial", "power_study"])
def test_a_report_can_be_read_on_a_phone(page, name):
    page.set_content(pages.report_page(name, catalog.load(name), {}, linked=False))
    assert_fits_a_phone(page)


@pytest.mark.skipif(not shutil.which("pdfimages"), reason="needs Poppler, to read the printed page")
@pytest.mark.parametrize("count", [3, 10])
def test_no_figure_of_a_study_is_cut_or_shrunk_in_print(page, tmp_path, count):
    given = {"control": "4,4,4,4,1,1,1,1", "odds_ratio": 40, "power": 0.5, "sizes": "20,40"}
    given |= {"statistics": TESTS[:count], "lambdas": "0,1", "draws": 1000}
    page.goto(runs.run_one("power_study", given, tmp_path, print).as_uri())
    for paper in ("Letter", "A4"):
        page.pdf(path=tmp_path / "printed.pdf", format=paper)
        listed = subprocess.check_output(
            ["pdfimages", "-list", tmp_path / "printed.pdf"], text=True
        )
        images = [line.split() for line in listed.splitlines() if line.split()[2:3] == ["image"]]
        assert len(images) == page.locator("img").count()  # one that is cut is on two pages
        assert max(int(image[12]) for image in images) < 150  # dots an inch
    assert_fits_a_phone(page)


def test_a_table_too_wide_for_paper_shows_every_cell_under_its_name(page):
    table = Table.of("", range(40), [range(1, 41), range(40, 0, -1)])
    page.set_content(pages.render("index.html", comparisons=[table], entries=[]).decode())
    page.emulate_media(media="print")
    assert page.evaluate(HIDDEN_CELLS) == []
    assert page.locator("td[data-name='39']").all_inner_texts() == ["40", "1"]


@pytest.mark.parametrize("name", catalog.CHAPTERS + catalog.REPORTS)
def test_every_formula_is_typeset_with_no_network(page, tmp_path, name):
    path = tmp_path / "report.html"
    notebook = (
        homework.hand_out(catalog.load(name)) if name == "problem_set" else catalog.load(name)
    )
    html = pages.report_page(name, notebook, {}, linked=False)
    path.write_text(html, encoding="utf-8")
    assert open_offline(page, path) == []
    if name in ("analyze_trial", "plan_trial", "power_study"):
        assert (page.locator("script").count(), len(html) < 1e6) == (0, True)
    else:
        assert page.locator("mjx-container svg").count() > 0
    assert page.locator("[data-mjx-error], mjx-container [fill=red]").count() == 0
    assert not re.search(r"\$|\\[a-z]{3}|\*\*[A-Z]", page.inner_text("main"))
    assert (page.locator(".input_area").count() == 0) == (name in catalog.REPORTS)
    assert page.locator("a[href$='.ipynb']").count() == 0


def test_an_analysts_report_keeps_awkward_labels_as_text(page, tmp_path):
    sites = {name: oa.Trial(range(1, 8), range(7, 0, -1), labels=AWKWARD) for name in ("@a", "<i>")}
    data = support.write_patients(tmp_path / "$a$ <u>.csv", oa.StratifiedTrial(sites), ("$", "<u>"))
    with data.open("a") as file:
        file.write("@a,$,\n")
    levels = ",".join('"{}"'.format(label.replace('"', '""')) for label in AWKWARD)
    result = support.ordalt_command(
        *("analyze", data, "--arm", "arm", "--outcome", "result", "--strata", "site"),
        *(
            "--levels",
            levels,
            "--treated-arm",
            "$",
            "--seed",
            42,
            "--title",
            "<i>$x$</i> *a*",
            "--out",
            tmp_path / "out",
        ),
    )
    assert result.returncode == 0, result.stderr

    assert open_offline(page, tmp_path / "out" / "analyze_trial.html") == []
    assert page.title() == page.inner_text("h1") == "<i>$x$</i> *a*"
    assert set(AWKWARD) <= set(page.locator("thead th").all_inner_texts())
    assert page.locator("i, u, .output_area mjx-container, footer mjx-container").count() == 0
    assert "left out for a missing outcome: 1" in page.inner_text("main")
    record = page.inner_text("footer")
    assert all(
        part in record for part in (", ".join(AWKWARD), "seed\t42", oa.__version__, data.name)
    )
    assert str(tmp_path) not in page.content()
    assert not re.search(r"Out\[|¶", page.content())  # which a converter would show

    assert_fits_a_phone(page)
    assert page.pdf().startswith(b"%PDF")
    with (tmp_path / "out" / "analyze_trial-counts.csv").open(encoding="utf-8-sig") as file:
        assert ["'@a", "'=1+1", "5", "3"] in list(csv.reader(file))
