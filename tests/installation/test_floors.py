import tomllib

from packaging.requirements import Requirement

from tests.support import ROOT

# From pip-freeze.txt in googlecolab/backend-info, at commit 003ff57.
ON_COLAB = {
    "beautifulsoup4": "4.13.5",
    "click": "8.5.0",
    "cloudpickle": "3.1.2",
    "ipykernel": "6.17.1",
    "ipython": "7.34.0",
    "ipywidgets": "7.7.1",
    "jinja2": "3.1.6",
    "joblib": "1.6.0",
    "jupyter-client": "7.4.9",
    "jupyter-core": "5.9.1",
    "matplotlib": "3.10.0",
    "nbclient": "0.10.4",
    "nbconvert": "7.17.2",
    "nbformat": "5.11.1",
    "numpy": "2.1.3",
    "pandas": "2.2.3",
    "pygments": "2.21.0",
    "pyyaml": "6.0.3",
    "scipy": "1.16.3",
    "seaborn": "0.13.2",
    "tqdm": "4.67.3",
}
NOT_THERE = {
    "jupyterlab",
    "papermill",
    "pyreadstat",
    "python-calamine",
    "simpleeval",
    "sphinx-mathjax-offline",
}


def test_installing_on_colab_replaces_none_of_our_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needs = [
        need for need in map(Requirement, project["dependencies"]) if need.name not in NOT_THERE
    ]
    assert [str(need) for need in needs if ON_COLAB[need.name] not in need.specifier] == []
