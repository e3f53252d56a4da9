import html
import re
import subprocess
import sys

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

import ordalt as oa
from ordalt import display, reporting
from ordalt.classroom import course
from ordalt.display.exercises.answers import MARKERS
from ordalt.display.exercises.markers import Numbers
from ordalt.reporting import catalog
from tests.notebooks.solutions import solutions_in
from tests.support import ROOT

pytestmark = pytest.mark.slow
SCREENS = {"laptop": {"width": 1366, "height": 768}, "phone": {"width": 390, "height": 844}}


# What scrolls sideways, and the lines of code in a chapter that had to be wrapped.
SCROLLING = """[...document.querySelectorAll("article *")]
    .filter(part => part.scrollWidth > part.clientWidth + 1 && !part.closest("mjx-container")
        && getComputedStyle(part).overflowX != "visible")
    .map(part => part.innerText.slice(0, 60))"""
WRAPPED = """[...document.querySelectorAll(".cell_input pre")].filter(code => {
    const height = code.offsetHeight;
    code.style.whiteSpace = "pre";
    return code.offsetHeight < height;
}).map(code => code.innerText.slice(0, 60))"""

# The formulas and tables that do not fit, and whether each says so.
CUT_OFF = """[...document.querySelectorAll("article :is(div.math mjx-container, div:has(> table))")]
    .filter(part => part.scrollWidth > part.clientWidth + 1)
    .map(part => getComputedStyle(part, "::before").content.includes("scroll sideways"))"""

HEAT_MAPS = "img[alt^='Heat maps'], .flip-book picture:has(source) img"


@pytest.fixture(scope="module")
def editions(tmp_path_factory):
    folders = [tmp_path_factory.mktemp(name) for name in ("book", "book-student")]
    command = [sys.executable, "-m", "tools.book", *folders]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stderr
    return folders


def chapter(book, name):
    return (book / "notebooks" / f"{name}.html").as_uri()


def source_of(name):
    return "\n".join(
        c.source for c in catalog.load(name).cells if not catalog.tagged(c, "solution")
    )


def check_page(page, path, screen):
    page.goto(path.as_uri())
    page.evaluate("window.MathJax?.startup?.promise")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)"), (
        path
    )
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), path
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0, path
    if path.stem in catalog.CHAPTERS:
        assert page.locator("mjx-container").count() > 20
        assert not re.search(r"\$|\\[a-z]{3}|\*\*[A-Z]|Not answered", page.inner_text("article"))
        exercises = len(re.findall(r"\*\*Exercise \d\.\d+\.\*\*", source_of(path.stem)))
        expect(page.locator("details.solution:not([open])")).to_have_count(exercises)
        assert page.locator("mjx-container:not([tabindex='-1'])[tabindex]").count() == 0
        expect(page.locator(".left-prev, .right-next")).to_have_count(2)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    if screen == "laptop":
        assert page.evaluate(SCROLLING) == page.evaluate(WRAPPED) == [], path
    elif path.stem in ("index", "04_simulation"):
        # Its 10-point labels, drawn at 120 dots an inch, come out at 10 pixels or more.
        scale = page.locator(".figure1 img").evaluate("image => image.width / image.naturalWidth")
        assert scale * 10 * 120 / 72 >= 10
    if screen == "phone":
        page.wait_for_function(f"{CUT_OFF}.every(Boolean)", timeout=30_000)
        assert path.stem not in catalog.CHAPTERS or page.evaluate(CUT_OFF) == [], path
        for image in page.locator(HEAT_MAPS).all():
            assert image.evaluate("image => image.width / image.naturalWidth") * 10 * 120 / 72 >= 12


def test_the_book_works_from_disk_on_a_laptop_and_a_phone(page, editions):
    book = editions[0]
    trouble = []
    page.context.set_offline(True)
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r.url))
    page.on("pageerror", lambda error: trouble.append(error.message))
    for screen, size in SCREENS.items():
        page.set_viewport_size(size)
        for path in sorted(book.rglob("*.html")):
            if "_static" not in path.parts:
                check_page(page, path, screen)

    page.goto(chapter(book, "03_alternatives"))
    joint, theorem, mixture = page.locator(".flip-book").all()
    joint.get_by_label("Each diagonal cell").fill("5")
    expect(joint).to_contain_text("has more.The share harmed, above the diagonal, is 20.0%.")
    joint.get_by_label("Row 1, column 2").fill("0")
    expect(joint).to_contain_text("Nobody is harmed.Hellinger distance 0.447")
    theorem.get_by_label("Preset").select_option(label="Corollary 1 (J = 2)")
    expect(theorem.locator("output")).to_have_text("2")
    expect(theorem).to_contain_text("This is the table of Corollary 1")
    theorem.get_by_label("Preset").select_option(label="The 0/0")
    expect(theorem.locator("output")).to_have_text("3")  # where it stood before the short scale
    theorem.get_by_label("Columns filled").fill("1")
    expect(theorem).to_contain_text("the 0/0 is read as 0")
    before = mixture.locator("img").get_attribute("src")
    mixture.get_by_label("λ").first.fill("7")
    expect(mixture).to_contain_text(
        f"κ = {oa.calibrate(oa.mixture(oa.paper.CASES[3], 0.6), 120).kappa:.3f}"
    )
    assert (book / "notebooks" / mixture.locator("img").get_attribute("src")).exists()
    assert mixture.locator("img").get_attribute("src") != before
    solution = page.locator("details.solution").first
    expect(solution.get_by_text("The trace is 0.7")).to_be_hidden()
    solution.locator("summary").click()
    expect(solution.get_by_text("The trace is 0.7")).to_be_visible()

    page.goto(chapter(book, "04_simulation"))
    spread = page.locator(".flip-book", has_text="From 0 to 2")
    spread.get_by_label("From 0 to 2").select_option(label="0")
    expect(spread).to_contain_text("exact power: 0.8822")
    spread.get_by_label("From 0 to 2").select_option(label="as it starts")
    spread.get_by_label("Preset").select_option(label="Leaps, N = 60")
    expect(spread).to_contain_text("exact power: 0.9872")
    spread.get_by_label("Start at λ").first.fill("4")
    expect(spread).to_contain_text("exact power: 0.9736")
    expect(page.locator("#exercises")).to_contain_text("and the two-sided test throughout")
    expect(page.locator("#exercises")).not_to_contain_text("Replace each")

    page.goto((book / "reference.html").as_uri())
    public = [*oa.__all__, *display.describe.__all__, *reporting.__all__]
    assert [name for name in public if not page.locator(f'[id$=".{name}"]').count()] == []
    page.goto((book / "docs" / "glossary.html").as_uri())
    expect(page.locator("article")).to_contain_text("The Hellinger distance between the marginals")
    page.goto(f"{(book / 'search.html').as_uri()}?q=comonotone")
    expect(page.locator("#search-results")).to_contain_text("4. Power")
    expect(page.locator("#search-results")).to_contain_text("Python reference")
    links = [link.get_attribute("href") for link in page.locator("#search-results li > a").all()]
    assert links[0].startswith("notebooks/")
    assert links[-1].startswith("reference")
    assert trouble == []
    assert sum(file.stat().st_size for file in book.rglob("*")) < 50e6


@pytest.mark.parametrize("name", catalog.CHAPTERS)
def test_every_explorer_answers_and_the_text_names_only_its_controls(page, editions, name):
    page.goto(chapter(editions[0], name))
    books, advice = page.locator(".flip-book"), page.locator("p:has(> strong:text('Try it'))")
    widgets = sum(catalog.tagged(cell, "widget") for cell in catalog.load(name).cells)
    assert books.count() == advice.count() == widgets
    assert not re.search("In JupyterLab|A still of", page.inner_text("article"))
    for book, words in zip(books.all(), advice.all(), strict=True):
        labels = book.locator("label").evaluate_all("all => all.map(l => l.firstChild.data.trim())")
        options = book.locator("option").all_text_contents()
        assert set(words.locator("em").all_text_contents()) <= {*labels, *options}
        for control in reversed(book.locator("input, select").all()):  # a preset comes last
            before = book.locator("img").get_attribute("src")
            control.press("End" if control.input_value() == "0" else "Home")
            expect(book.locator("img")).not_to_have_attribute("src", before)
            assert book.locator("img").evaluate("image => image.naturalWidth")


@pytest.mark.parametrize("name", catalog.CHAPTERS)
def test_every_exercise_has_a_box_or_leads_to_the_notebook(page, editions, name):
    page.goto(chapter(editions[1], name))
    keys = re.findall(r'check\("(.+?)"', source_of(name))
    keys = [key for key in keys if isinstance(MARKERS[key], Numbers)]
    assert page.locator("form.answer").count() == len(keys) > 0
    for key, box in zip(keys, page.locator("form.answer").all(), strict=True):
        box.get_by_label("Your answer").fill(str(np.array(MARKERS[key].right(), float).tolist()))
        box.get_by_role("button").click()
        expect(box.locator("output")).to_contain_text("✓ Correct")
    for exercise in re.split(r"<strong>Exercise \d", page.inner_html("#exercises"))[1:]:
        assert 'class="answer"' in exercise or 'class="in-notebook"' in exercise

    for link in page.locator("a.download").first, page.locator(".in-notebook a.download").last:
        with page.expect_download() as saved:
            link.click()
        assert saved.value.suggested_filename == f"{name}.ipynb"
        assert saved.value.path().read_bytes() == course.chapter_text(name, student=True)
    page.get_by_role("link", name="how to install").first.click()
    expect(page.locator("article")).to_contain_text("Google Colab")


@pytest.mark.parametrize(
    ("query", "section"),
    [("sample size", "4.7"), ("Hellinger", "3.1"), ("calibrate", "3.6"), ("kappa", "3.1")],
)
def test_a_search_first_offers_the_section_that_teaches_the_term(page, editions, query, section):
    page.goto(f"{(editions[0] / 'search.html').as_uri()}?q={query}")
    expect(page.locator("#search-results")).to_contain_text("Search finished")
    page.locator("#search-results a").first.click()
    page.wait_for_url("**/notebooks/*")
    page.evaluate("MathJax.startup.promise")  # typesetting moves everything
    expect(page.get_by_role("heading", name=section)).to_be_in_viewport(timeout=30_000)


@pytest.mark.parametrize("query", ["4.10", "exercise 4.10"])
def test_a_search_finds_an_exercise_by_its_number(page, editions, query):
    page.goto(f"{(editions[1] / 'search.html').as_uri()}?q={query}")
    page.get_by_role("link", name="Exercise 4.10").click()
    page.wait_for_url("**/notebooks/*")
    page.evaluate("MathJax.startup.promise")
    expect(page.get_by_text("Exercise 4.10.", exact=True)).to_be_in_viewport(timeout=30_000)


@pytest.mark.parametrize("word", ["twins", "overfilled", "lambda"])
def test_a_result_opens_at_the_words_every_time(page, editions, word):
    page.goto(f"{(editions[1] / 'search.html').as_uri()}?q={word}")
    expect(page.locator("#search-results")).to_contain_text("Search finished")
    link = page.locator("#search-results li > a:not([href*='#'])").first.evaluate("a => a.href")
    for _ in range(2):
        page.goto("about:blank")
        page.goto(link)
        seen = """word => [...document.querySelectorAll("mark")].some(mark =>
            (mark.innerText.toLowerCase().startsWith(word.slice(0, 4)) || mark.children.length)
            && Math.abs(mark.getBoundingClientRect().top / innerHeight - 0.5) < 0.5)"""
        page.wait_for_function(seen, arg=word, timeout=30_000)
        assert page.locator("mjx-merror").count() == 0


def test_the_lesson_plans_are_for_the_instructor_alone(editions):
    for book, is_there in zip(editions, (True, False), strict=True):
        files = (path for path in book.rglob("*") if path.suffix in (".html", ".js", ".md"))
        assert any("crediting Case 2" in path.read_text("utf-8") for path in files) == is_there


def test_a_typed_answer_and_its_verdict_are_there_on_coming_back(page, editions):
    page.goto(chapter(editions[0], "03_alternatives"))
    checked, unchecked = page.locator("form.answer").all()[:2]
    checked.get_by_label("Your answer").fill("κ = 0,4")
    checked.get_by_role("button").click()
    unchecked.get_by_label("Your answer").fill("0.2 0 0\n0")
    page.locator(".right-next").click()
    page.wait_for_url("**/04_simulation.html")
    for come_back in (page.go_back, page.reload):
        come_back()
        expect(checked.get_by_label("Your answer")).to_have_value("κ = 0,4")
        expect(checked.locator("output.right")).to_contain_text("✓ Correct")
        expect(unchecked.get_by_label("Your answer")).to_have_value("0.2 0 0\n0")
        expect(unchecked.locator("output")).to_be_empty()


def test_a_phone_shows_the_whole_of_a_trial_and_closes_the_contents(page, editions):
    page.set_viewport_size(SCREENS["phone"])
    page.goto(chapter(editions[0], "01_introduction"))
    rows, trial = page.locator(".ordalt-table").first.locator("tr:visible"), oa.trials.STREPTOMYCIN
    columns = zip(trial.labels, trial.treated, trial.control, strict=True)
    expected = ["treatedcontrol", *("".join(map(str, each)) for each in columns), "total5552"]
    expect(rows).to_have_text(expected)
    page.set_viewport_size(SCREENS["laptop"])
    expect(rows).to_have_count(3)

    page.set_viewport_size(SCREENS["phone"])
    page.goto(chapter(editions[0], "03_alternatives"))
    page.evaluate("MathJax.startup.promise")
    page.locator(".secondary-toggle").click()
    page.locator("dialog[open]").get_by_role("link", name="3.7").click()
    expect(page.locator("dialog[open]")).to_have_count(0)
    expect(page.get_by_role("heading", name="3.7")).to_be_in_viewport(timeout=30_000)


@pytest.mark.parametrize("name", catalog.CHAPTERS)
def test_every_picture_is_readable_on_a_phone_or_can_be_enlarged(page, editions, name):
    page.set_viewport_size(SCREENS["phone"])
    page.goto(chapter(editions[0], name))
    for button in page.locator(".enlarge").all():
        button.click()
    scales = page.locator("article img").evaluate_all(
        "all => all.map(i => i.width / i.naturalWidth)"
    )
    assert min(scales) * 10 * 120 / 72 >= 10
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_picture_that_fails_leaves_no_old_conclusion(page, editions):
    page.goto(chapter(editions[0], "03_alternatives"))
    joint = page.locator(".flip-book").first
    frames = editions[0] / "_static" / "frames"
    away = frames.rename(frames.with_name("away"))
    try:
        joint.get_by_label("Each diagonal cell").fill("5")
        expect(joint).to_contain_text("did not load", timeout=60_000)
    finally:
        away.rename(frames)
    expect(joint).to_contain_text("The share harmed, above the diagonal, is 20.0%.")
    expect(joint.locator("img")).to_have_count(0)
    joint.get_by_label("Each diagonal cell").fill("4")
    expect(joint.locator("img")).to_have_count(1)
    expect(joint).not_to_contain_text("did not load")


@pytest.mark.parametrize("width", [1000, 1366, 1920])
def test_the_text_stays_on_screen_when_the_sidebar_folds(page, editions, width):
    page.set_viewport_size({"width": width, "height": 768})
    page.goto(chapter(editions[0], "03_alternatives"))
    page.locator(".primary-toggle:visible").click()
    expect(page.locator(".bd-sidebar-primary")).to_be_hidden()
    assert page.locator("article").bounding_box()["x"] >= 0


def test_the_book_follows_the_systems_dark_mode(page, editions):
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        page.goto(chapter(editions[0], "03_alternatives"))
        expect(page.locator("html")).to_have_attribute("data-theme", scheme)
        ink = page.locator("article p").first.evaluate("text => getComputedStyle(text).color")
        expect(page.locator(".cell_output .ordalt-sentence").first).to_have_css("color", ink)


def test_the_student_edition_has_no_solution_on_its_pages_or_in_its_downloads(editions):
    for book, solved in zip(editions, (True, False), strict=True):
        for name in catalog.CHAPTERS:
            text = (book / "notebooks" / f"{name}.html").read_text("utf-8")
            assert ("Solution to" in text) == ("✓" in text) == solved
            assert "Exercise" in text
            assert 'class="answer"' in text
            link = re.search(r'class="download" href="(.*?)"', text)[1]
            cells = nbformat.read(book / "notebooks" / link, as_version=4).cells
            assert cells[0].source == catalog.load(name).cells[0].source
            assert any(catalog.tagged(cell, "solution") for cell in cells) == solved


def test_no_page_of_the_student_edition_quotes_a_solution(editions):
    def quoted(book):
        pages = (path.read_text("utf-8") for path in book.rglob("*.html"))
        return solutions_in(html.unescape(re.sub(r"<[^>]*>", "", "".join(pages))))

    assert len(quoted(editions[0])) > 50
    assert quoted(editions[1]) == []
