import ast
import doctest
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml

from ordalt.cli import cli
from ordalt.reporting import catalog
from tests.support import ROOT, ordalt_command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = [
    "outcomes",
    "alternatives",
    "engine",
    "inference",
    "planning",
    "examples",
    "reading",
    "display",
    "reporting",
]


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


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    used = {
        node.module.split(".")[1]
        for path in (ROOT / "ordalt" / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("ordalt.")
    }
    allowed = ["outcomes", "engine"] if layer == "engine" else LAYERS[: LAYERS.index(layer) + 1]
    assert used <= set(allowed)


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
    result = ordalt_command(*shlex.split(example, comments=True)[1:])
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith(("Wrote", "{"))


def test_the_reference_covers_every_option_and_parameter():
    commands = (ROOT / "docs" / "commands.md").read_text("utf-8")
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


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_works_outside_the_checkout(source, tmp_path):
    def run(*command, cwd=tmp_path):
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=1800)
        assert done.returncode == 0, done.stderr

    copy, scripts = (
        tmp_path / "copy",
        tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin"),
    )
    for folder in ("ordalt", "notebooks"):
        shutil.copytree(ROOT / folder, copy / folder)
    for file in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / file, copy)
    run(sys.executable, "-m", "venv", "env")
    if source == "wheel":
        run(scripts / "pip", "wheel", "--no-deps", "--wheel-dir", "dist", copy)
        run(scripts / "pip", "install", *tmp_path.glob("dist/*.whl"))
    else:
        author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for step in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
            run("git", *step, cwd=copy)
        run(scripts / "pip", "install", f"git+{copy.as_uri()}")
    copy.rename(tmp_path / "gone")

    table = ROOT / "docs" / "examples" / "arthritis.csv"
    columns = ["--arm", "arm", "--outcome", "improvement", "--levels", "None,Some,Marked"]
    run(scripts / "ordalt", "analyze", table, *columns, "--treated-arm", "drug", "--out", "out")
    run(scripts / "ordalt", "plan", "--control", ".4,.4,.2", "--odds-ratio", "3", "--out", "out")
    run(scripts / "ordalt", "reproduce", "--out", "out")
    run(scripts / "ordalt", "course", "course", "--student")
    made = {path.name for path in (tmp_path / "out").iterdir()}
    names = (*catalog.CHAPTERS, "analyze_trial", "plan_trial")
    assert made == {
        *(f"{name}.{kind}" for name in names for kind in ("html", "ipynb")),
        *("figure1.png", "figure1.pdf", "figure1.csv", "index.html", "analyze_trial-counts.csv"),
    }
    assert (tmp_path / "out" / "figure1.pdf").read_bytes().startswith(b"%PDF")
    assert 'href="04_simulation.html"' in (tmp_path / "out" / "03_alternatives.html").read_text(
        "utf-8"
    )
    assert len(list((tmp_path / "course").glob("*.ipynb"))) == 5
