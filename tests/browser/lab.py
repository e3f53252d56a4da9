"""Drive a real JupyterLab on loopback."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import expect

from ordalt.reporting import catalog, course

_SETTINGS = {
    # Every cell must be in the page, not just those in view.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@contextmanager
def jupyterlab(folder):
    """Serve a copy of the course, and give the address of a notebook by its name."""
    course.copy_course(folder / "course", student=False)
    for name, values in _SETTINGS.items():
        path = folder / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    token = secrets.token_hex(8)
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", f"--IdentityProvider.token={token}"),
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    places = {
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTER_RUNTIME_DIR": "runtime",
    }
    environment = os.environ | {name: str(folder / place) for name, place in places.items()}
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=folder / "course", env=environment) as server:
        try:
            for _ in range(600):
                if list(folder.glob("runtime/jpserver-*-open.html")):
                    break
                time.sleep(0.2)
            url = json.loads(next(folder.glob("runtime/jpserver-*.json")).read_text())["url"]
            yield lambda name: f"{url}lab/tree/{name}.ipynb?reset&token={token}"
        finally:
            server.terminate()


def run_all(page, address, name):
    page.goto(address(name))
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
    )
    page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
    explorers = sum(catalog.tagged(cell, "widget") for cell in catalog.load(name).cells)
    expect(page.locator(".ordalt-output img")).to_have_count(explorers, timeout=240_000)


def explorer(page, index):
    return page.locator(".jp-OutputArea-output:has(.ordalt-output)").nth(index)


def set_slider(box, label, value):
    readout = box.locator(f'.widget-slider:has(label:text-is("{label}")) .widget-readout')
    readout.fill(str(value))
    readout.press("Enter")
