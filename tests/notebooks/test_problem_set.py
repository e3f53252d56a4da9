import re
from fractions import Fraction
from pathlib import Path

import IPython.display
import nbformat
import numpy as np
import pytest

import ordalt as oa
from ordalt.reporting import catalog
from tests import support

CELLS = [cell for cell in catalog.load("problem_set").cells if cell.cell_type == "code"]


def posed(student, seed=1, solutions=True):
    """The notebook's variables, and the text that it shows."""
    names, shown = {"student": student, "seed": seed, "solutions": solutions}, []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(IPython.display, "display", lambda markdown: shown.append(markdown.data))
        for cell in CELLS[1:]:
            exec(cell.source, names)
    return names, shown


@pytest.mark.parametrize(
    "names", [range(6), pytest.param(range(6, 120), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_every_problem_is_well_posed_and_its_key_right(names):
    sets = set()
    for number in names:
        given, shown = posed(f"Student {number}")
        sets.add(tuple(shown))
        assert len(shown) == 14
        assert not re.search(r"\b(nan|inf)\b|np\.|\de-", "".join(shown))

        arms = [support.units(arm) for arm in (given["trial"].treated, given["trial"].control)]
        assert 2 * given["effect"] - 1 == pytest.approx(support.u_of(*arms) / given["pairs"])
        arms = tuple(given["first"].tolist()), tuple(given["second"].tolist())
        assert Fraction(int(given["extreme"]), 15) == support.pvalue_by_listing(*arms, "two-sided")
        column = given["best"].matrix[2:, 1]
        assert 0 < column.min() < column.max()
        assert given["most"] == pytest.approx(support.linear_programme(given["four"], np.eye(4))[1])
        assert 0.1 < abs(given["lam"] - 0.5) < 0.4
        mixed = oa.mixture(given["four"], given["lam"])
        assert np.trace(mixed.matrix) == pytest.approx(given["unchanged"])
        feasible = oa.feasible_lambdas(given["three"], given["units"])
        assert given["inside"] == (given["weight"] in feasible)
        assert 0.6 < given["steady"] < given["shuffled"] - 0.002 < 0.999
        helped = support.linear_programme(given["three"], np.tri(3, k=-1))
        assert (given["least"], given["greatest"]) == pytest.approx(helped)
        assert given["least"] < given["greatest"]
    assert len(sets) == len(names)


def test_the_key_matches_the_hand_out_and_depends_on_the_seed():
    key, hand_out = posed("Zoë  Example")[1], posed(" zoe\u0308 example", solutions=False)[1]
    assert key[::2] == hand_out[::2] != posed("Zoë Example", seed=2)[1][::2]
    assert set(hand_out[1::2]) == {"*Your answer:*"}


@pytest.mark.slow
def test_a_class_gets_hand_outs_that_give_nothing_away(tmp_path):
    roster = tmp_path / "roster.yaml"
    roster.write_text("- {student: A <b>}\n- {name: B, solutions: true}")
    result = support.ordalt_command(
        "run", "problem_set", "-f", roster, "-p", "seed", 48213907, "--out", tmp_path / "out"
    )
    assert result.returncode == 0, result.stderr
    made = {path.name: path.read_text("utf-8") for path in Path(tmp_path, "out").iterdir()}
    assert [name for name, text in made.items() if "48213907" in text] == []
    solved = sorted(name for name, text in made.items() if "Solution." in text)
    assert solved == ["problem_set-B.html", "problem_set-B.ipynb"]
    cells = nbformat.reads(made["problem_set-A-b.ipynb"], as_version=4).cells
    assert [cell.source for cell in cells if cell.cell_type == "code"] == ["import ordalt as oa"]
    assert set(posed("A <b>", 48213907, solutions=False)[1]) <= {cell.source for cell in cells}
    assert "for A &lt;b&gt;" in made["problem_set-A-b.html"]
