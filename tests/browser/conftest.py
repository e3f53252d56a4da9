import pytest
from playwright.sync_api import sync_playwright

from tests.browser import lab
from tests.support import chromium


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    executable = chromium()
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=executable, args=quiet)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    opened = browser.new_page(viewport={"width": 1100, "height": 1000})
    opened.set_default_timeout(240_000)
    yield opened
    opened.close()


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """One JupyterLab for all the tests: its folder, and the address of a notebook by its name."""
    chromium()
    folder = tmp_path_factory.mktemp("lab")
    with lab.jupyterlab(folder) as address:
        yield folder, address
