import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

import ordalt as oa
from ordalt.reporting import catalog
from tests.support import ROOT

pytestmark = pytest.mark.slow
SCREENS = {"laptop": {"width": 1366, "height": 768}, "phone": {"width": 390, "height": 844}}


def check_page(page, path):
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
        expect(page.locator("details.solution:not([open])")).to_have_count(8)
        expect(page.locator(".left-prev, .right-next")).to_have_count(2)


def test_the_book_works_from_disk_on_a_laptop_and_a_phone(page, tmp_path):
    book = tmp_path / "book"
    command = [sys.executable, "-m", "tools.book", book]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stderr
    trouble = []
    page.context.set_offline(True)
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r.url))
    page.on("pageerror", lambda error: trouble.append(error.message))
    for screen in SCREENS.values():
        page.set_viewport_size(screen)
        for path in sorted(book.rglob("*.html")):
            if "_static" not in path.parts:
                check_page(page, path)

    page.goto((book / "notebooks" / "03_alternatives.html").as_uri())
    theorem, mixture = page.locator(".flip-book").all()
    theorem.get_by_label("Preset").select_option(label="The 0/0")
    theorem.get_by_label("Columns filled").fill("1")
    expect(theorem).to_contain_text("the 0/0 is read as 0")
    before = mixture.locator("img").get_attribute("src")
    mixture.get_by_label("λ").first.fill("6")
    expect(mixture).to_contain_text(
        f"κ = {oa.calibrate(oa.mixture(oa.paper.CASES[3], 0.6), 120).kappa:.3f}"
    )
    assert (book / "notebooks" / mixture.locator("img").get_attribute("src")).exists()
    assert mixture.locator("img").get_attribute("src") != before
    solution = page.locator("details.solution").first
    expect(solution.get_by_text("The trace is 0.7")).to_be_hidden()
    solution.locator("summary").click()
    expect(solution.get_by_text("The trace is 0.7")).to_be_visible()
    for name in ("02_randomization_tests", "04_simulation"):
        page.goto((book / "notebooks" / f"{name}.html").as_uri())
        before = page.locator(".flip-frame img").get_attribute("src")
        page.locator(".flip-book select").first.select_option(index=1)
        expect(page.locator(".flip-frame img")).not_to_have_attribute("src", before)

    page.goto((book / "reference.html").as_uri())
    assert [name for name in oa.__all__ if not page.locator(f'[id$=".{name}"]').count()] == []
    page.goto((book / "docs" / "glossary.html").as_uri())
    expect(page.locator("article")).to_contain_text("The Hellinger distance between the marginals")
    page.goto(f"{(book / 'search.html').as_uri()}?q=comonotone")
    expect(page.locator("#search-results")).to_contain_text("4. Power")
    assert trouble == []
