"""Every explorer on a projector's screen, all in one JupyterLab session."""

import time

import pytest
from playwright.sync_api import expect

from ordalt.display.canvas import Picture
from ordalt.display.widgets.explorer import OWN
from tests.browser import lab
from tests.display.chapters import CALLS, SETUP, opened

pytestmark = pytest.mark.slow
SCREEN = {"width": 1366, "height": 768}
# The labels and numbers that do not fit their boxes, and the parts that stick out of the explorer.
CLIPPED = """box => [...box.querySelectorAll("label, .widget-label, .widget-readout, button, img")]
    .filter(part => part.offsetParent && (
        part.scrollWidth > part.clientWidth + 1 || part.scrollHeight > part.clientHeight + 2
        || part.getBoundingClientRect().right > box.getBoundingClientRect().right + 1))
    .map(part => part.textContent || part.alt)"""
WATCH = """output => {
    window.shown = [];
    new MutationObserver(() => window.shown.push(output.innerText))
        .observe(output, {childList: true, subtree: true});
}"""


def explorer(page, name):
    return page.locator(".ordalt-explorer").nth(list(CALLS).index(name))


def expect_twin(box, twin):
    """The browser shows what the same settings give with no browser, and it all fits."""
    expect(box.locator(".ordalt-sentence")).to_have_text(
        [part.text for part in twin.view if hasattr(part, "text")], timeout=90_000
    )
    expect(box.locator("img")).to_have_attribute("alt", twin.view[-1].alt)
    assert box.bounding_box()["height"] <= 600
    assert box.evaluate(CLIPPED) == []


def check_a_slow_redraw_says_so(page):
    box = explorer(page, "figure")
    before = box.locator("img").get_attribute("src")
    box.get_by_role("button", name="Run Monte Carlo").click()  # the only move that takes seconds
    status = box.locator(".ordalt-status i")
    expect(status).to_contain_text("of 60 powers", timeout=60_000)
    expect(box.locator(".ordalt-output")).to_have_css("opacity", "0.5", timeout=60_000)
    assert box.locator("img").get_attribute("src") == before
    expect(status).to_have_count(0, timeout=240_000)
    assert box.locator("img").get_attribute("src") != before
    box.get_by_label("Preset").select_option("The χ² statistic")
    expect(box).not_to_contain_text("Each × is from", timeout=60_000)
    box.get_by_label("Preset").select_option("The paper's figure")


def check_presets(page):
    for name in CALLS:
        box, twin = explorer(page, name), opened(name)
        expect_twin(box, twin)
        if chooser := twin.controls.get("preset"):
            for preset in [*(each for each in chooser.options if each != OWN), chooser.label]:
                box.get_by_label("Preset").select_option(preset)
                chooser.label = preset
                expect_twin(box, twin)


def check_the_columns_filled_outlive_a_short_scale(page):
    box = explorer(page, "theorem")
    for preset in ("Case 1", "Many maximisers", "Corollary 1 (J = 2)", "Four categories"):
        box.get_by_label("Preset").select_option(preset)
        page.wait_for_timeout(1000)  # for any answer of the browser's to a slider that changed
        expect_twin(box, opened("theorem", {"preset": preset}))


def check_units_move_within_the_marginals(page):
    box = explorer(page, "spread")
    for leaps in (0, 48):
        lab.set_slider(box, "From 0 to 2", leaps)
        expect(box).to_contain_text("exact power: 0.8822" if leaps == 0 else "κ: 0.")
    expect_twin(box, opened("spread", {"cell 2 0": 48}))
    lab.set_slider(box, "From 2 to 2", 40)
    expect(box).to_contain_text("do not let that cell go above 24")
    expect(box.locator('.widget-slider:has(label:text-is("From 2 to 2"))')).to_contain_text("24")


def check_typed_decimals(page):
    box, twin = explorer(page, "theorem"), opened("theorem", {"preset": "Case 4"})
    box.get_by_label("Preset").select_option("Corollary 2 (J = 3)")
    boxes = box.locator("input[type=text]:visible")
    expect(boxes).to_have_count(6)
    for place, share in [(0, "500"), *enumerate(["0.225", "9/40", "0.55", ".4", ".4", "20%"])]:
        boxes.nth(place).clear()
        boxes.nth(place).press_sequentially(f"{share}\n")
    expect_twin(box, twin)
    expect(boxes.first).to_have_value("0.225")
    boxes.first.clear()
    boxes.first.press_sequentially("0,2\n")
    expect(box.get_by_text("but got '0,2'")).to_be_visible()
    expect(boxes.first).to_have_value("0.225")
    box.get_by_label("Preset").select_option("Four categories")
    expect_twin(box, opened("theorem"))


def check_the_tallest_settings(page):
    box = explorer(page, "theorem")
    lab.set_slider(box, "Categories, J", 7)
    expect_twin(box, opened("theorem", {"size": 7}))  # only now can seven columns be filled
    lab.set_slider(box, "Columns filled", 7)
    weight = box.locator("input[type=text]").nth(6)
    weight.fill("122")
    weight.press("Enter")
    expect_twin(box, opened("theorem", {"size": 7, "filled": 7, "treated 6": 122}))
    expect(box.get_by_label("Preset")).to_have_value("Your own")

    box, twin = explorer(page, "figure"), opened("figure", {"preset": "Small trials"})
    box.get_by_label("Preset").select_option("Small trials")
    box.get_by_label("Top row").select_option("Close up")
    box.locator("select").last.select_option("200 draws")
    box.get_by_role("button", name="Run Monte Carlo").click()
    for control, value in {"scale": "plain", "draws": 200, "simulate": 1}.items():
        twin.controls[control].value = value
    expect_twin(box, twin)


def check_a_drag(page):
    box = explorer(page, "power")
    handle = box.locator('.widget-slider:has(label:text-is("N")) .noUi-handle')
    handle.hover()
    box.locator(".ordalt-output").evaluate(WATCH)
    start = handle.bounding_box()
    page.mouse.down()
    for pixels in range(60):  # each is a new N, and they come far faster than a redraw
        page.mouse.move(start["x"] + 45 - pixels, start["y"] + 5)
        time.sleep(0.01)
    n = box.locator('.widget-slider:has(label:text-is("N")) .widget-readout').inner_text()
    expect_twin(box, opened("power", {"n": int(n)}))  # with the button still down
    page.mouse.up()
    assert 2 <= len(set(page.evaluate("window.shown"))) < 45


def check_lambda_lies_under_its_slider(page):
    box = explorer(page, "mixture")
    track = box.locator('.widget-slider:has(label:text-is("λ")) .noUi-base').bounding_box()
    image = box.locator("img").bounding_box()
    strip = opened("mixture").view[-1].figure.axes[0].get_position()
    assert track["x"] == pytest.approx(image["x"] + strip.x0 * image["width"], abs=3)
    assert track["width"] == pytest.approx(strip.width * image["width"], abs=3)
    assert 0 < image["y"] - track["y"] < 30


def check_reopening_with_no_kernel(page, address):
    expect(page.locator(".ordalt-still:visible")).to_have_count(0)
    lab.save_and_stop(page)
    lab.open_notebook(page, address, "explorers")
    complaint = page.get_by_text("model not found")
    expect(complaint).to_have_count(len(CALLS), timeout=60_000)
    expect(complaint.locator("visible=true")).to_have_count(0)
    expect(page.locator(".ordalt-still img:visible")).to_have_count(len(CALLS))


def test_the_explorers_fit_follow_the_hand_and_outlive_their_kernel(page, served, monkeypatch):
    monkeypatch.setattr(Picture, "png", b"")  # the twins need no pixels
    page.set_viewport_size(SCREEN)
    folder, address = served
    lab.write_notebook(folder, "explorers", [SETUP, *CALLS.values()])
    lab.run_all(page, address, "explorers", len(CALLS))
    check_a_slow_redraw_says_so(page)
    check_presets(page)
    check_the_columns_filled_outlive_a_short_scale(page)
    check_units_move_within_the_marginals(page)
    check_typed_decimals(page)
    check_the_tallest_settings(page)
    check_a_drag(page)
    check_lambda_lies_under_its_slider(page)
    check_reopening_with_no_kernel(page, address)
