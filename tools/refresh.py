"""For maintainers: rerun a checkout's notebooks in place, and redraw figures/ (`make refresh`)."""

import sys

import nbformat

from ordalt.reporting import catalog
from ordalt.reporting.execution import execute


def refresh(name: str) -> None:
    """Replace one notebook's outputs with those of a fresh run."""
    path = catalog.notebook_path(name)
    nbformat.write(execute(name, {}), path)
    if name == "04_simulation":
        execute(name, {"figure_dir": "figures"}, cwd=path.parents[1])


if __name__ == "__main__":
    for chosen in sys.argv[1:] or (*catalog.CHAPTERS, *catalog.REPORTS):
        refresh(catalog.notebook_name(chosen))
