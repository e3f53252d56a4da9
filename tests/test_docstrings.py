"""The help of every public name is its reference, so its example must run."""

import doctest
import inspect
import pydoc
import re
import shutil

import pytest

import ordalt as oa
from ordalt import classroom, display, reporting
from tests.notebooks.solutions import solutions_in
from tests.support import ROOT

MODULES = oa, oa.trials, display, display.plots, display.explore, reporting, classroom
NAMES = {"oa": oa, **{name: getattr(display, name) for name in display.__all__}}
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]
PUBLIC += [oa.Trial.from_outcomes, oa.Marginals.from_counts, oa.Marginals.from_odds_ratio]
PUBLIC += [display.describe.study]


@pytest.mark.filterwarnings("ignore::ordalt.toolkit.reading.reader.ReadingWarning")
@pytest.mark.parametrize("public", [*filter(callable, PUBLIC)], ids=lambda each: each.__qualname__)
def test_the_help_names_every_argument_and_its_example_runs(public, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(public)
    arguments = [] if public is oa.TooLargeError else inspect.signature(public).parameters
    listed = re.findall(r"^\w[^:\n]*", text.partition("Parameters")[2].split("Examples")[0], re.M)
    assert set(arguments) <= set(re.findall(r"\w+", " ".join(listed)))
    assert inspect.isclass(public) or "Returns" in text

    examples = doctest.DocTestParser().get_doctest(text, dict(NAMES), public.__name__, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def test_no_help_gives_away_a_solution():
    described = [getattr(display.describe, name) for name in display.describe.__all__]
    helps = (pydoc.render_doc(each, renderer=pydoc.plaintext) for each in PUBLIC + described)
    assert solutions_in("".join(helps).replace("|", "")) == []  # a class's help has a margin
    assert solutions_in(">>> def f(t):\n...   return treated @ rank_scores(treated+control)")
