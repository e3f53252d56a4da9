import ast
import doctest
import importlib
import inspect
import pydoc
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from ordalt.cli import cli
from ordalt.reporting import catalog
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
AROUND_THE_CORE = ["toolkit", "classroom", "display", "reporting"]


def test_the_conda_environment_is_in_step_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    *conda, from_pip = environment["dependencies"]
    listed = {
        name.replace("_", "-").replace("matplotlib-base", "matplotlib")
        for name in conda + from_pip["pip"]
    }
    extra = {f"python{project['requires-python']}", "pip", "--editable ."}
    assert listed == set(project["dependencies"]) | extra
    assert environment["channels"][0] == "conda-forge"


def test_the_papers_own_question_loads_only_the_core():
    program = (
        "import sys, ordalt as oa\n"
        "marginals = oa.Marginals(treated=[0.25, 0.25, 0.5], control=[0.4, 0.4, 0.2])\n"
        "oa.power(oa.calibrate(oa.mixture(marginals, lam=0), n=120))\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    ours = [name for name in loaded if name.split(".")[0] == "ordalt"]
    assert "ordalt.planning.power" in ours
    assert [name for name in ours if set(name.split(".")) & set(AROUND_THE_CORE)] == []


@pytest.mark.parametrize(
    "name", ["ordalt", "ordalt.display", "ordalt.display.plots", "ordalt.display.describe"]
)
def test_completion_help_and_mypy_see_every_public_name(name):
    package = importlib.import_module(name)
    stub = ast.parse(Path(package.__file__).with_suffix(".pyi").read_text("utf-8"))
    assert ast.literal_eval(stub.body[-1].value) == package.__all__
    assert [each for each in dir(package) if each[0] != "_"] == package.__all__
    functions = [each for each in package.__all__ if inspect.isfunction(getattr(package, each))]
    shown = pydoc.plain(pydoc.render_doc(package))
    assert functions
    assert [each for each in functions if f"    {each}(" not in shown] == []
    with pytest.raises(AttributeError, match=f"'{name}' has no attribute 'nothing'"):
        package.nothing  # noqa: B018


def test_no_module_imports_anothers_private_names():
    """Ruff checks attributes, but its rule for imports overlooks those within one package."""
    trees = [ast.parse(path.read_bytes()) for path in (ROOT / "ordalt").rglob("*.py")]
    names = [node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.alias)]
    assert "Marginals" in names
    assert [name for name in names if re.match("_[^_]", name)] == []


@pytest.fixture
def with_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("with_examples")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if b">>>" in p.read_bytes()], ids=lambda p: p.name
)
def test_the_python_examples_in_the_docs(page):
    text = page.read_text(encoding="utf-8").replace("\n```", "\n\n")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


def command_examples():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    blocks = "\n".join(re.findall(r"```sh\n(.*?)```", text, flags=re.DOTALL))
    # `reproduce` is slow, and the installation tests run it.
    return sorted(set(re.findall(r"^ordalt (?!reproduce).*", blocks, flags=re.MULTILINE)))


@pytest.mark.slow
@pytest.mark.usefixtures("with_examples")
@pytest.mark.parametrize("example", command_examples())
def test_the_command_examples_in_the_docs(example):
    result = CliRunner().invoke(cli, shlex.split(example, comments=True)[1:])
    assert result.exit_code == 0, result.stderr or result.exception
    assert result.stdout.startswith(("Wrote", "{"))


def test_the_reference_covers_every_option_and_parameter():
    commands = "".join(p.read_text("utf-8") for p in PAGES if p.stem in ("commands", "marking"))
    options = {o for c in cli.commands.values() for p in c.params for o in p.opts if o[0] == "-"}
    assert [option for option in options if not re.search(rf"`{option}[ `]", commands)] == []
    parameters = {name for chapter in catalog.CHAPTERS for name in catalog.defaults(chapter)}
    assert [name for name in parameters if f"`{name}`" not in commands] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_in_the_docs_needs_a_posix_shell(page):
    assert "\\\n" not in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_docs_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
