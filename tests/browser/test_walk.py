"""The walk in docs/teaching.md, from the class list to the gradebook."""

import re
import shlex
import shutil

import pytest
from playwright.sync_api import expect

from tests import support
from tests.browser import lab

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walk")
    shutil.copytree(support.ROOT / "docs" / "examples", folder, dirs_exist_ok=True)
    text = (support.ROOT / "docs" / "teaching.md").read_text("utf-8")
    commands = re.findall(r"^ordalt ((?:run problem_set|mark) .*)", text, re.MULTILINE)
    assert len(commands) == 4
    for command in commands:
        result = support.ordalt_command(*shlex.split(command), cwd=folder)
        assert (result.returncode, "Warning" in result.stderr) == (0, False), result.stderr
    return folder


def gradebook(folder):
    return (folder / "marks.csv").read_text("utf-8-sig").splitlines()


def test_from_the_class_list_through_a_form(folder):
    assert gradebook(folder / "marks") == [
        "student,1a,1b,2a,2b,3a,3b,1 reasoning,total",
        "Student 1,1,1,1,1,1,1,2,8",
        "Student 2,1,0.5,1,1,0,0,,3.5",
        "Student 3,,,,,,,,",
    ]
    assert (folder / "marks" / "gradebook.csv").read_text("utf-8").splitlines() == [
        "Student,Email,Set 1",
        "Student 1,s1@example.org,8",
        "Student 2,s2@example.org,3.5",
        "Student 3,s3@example.org,",
    ]


def test_through_a_hand_out_filled_in_in_jupyterlab(page, folder, tmp_path):
    (tmp_path / "course").mkdir()
    saved = shutil.copy(folder / "sets" / "problem_set-Student-3.ipynb", tmp_path / "course")
    with lab.jupyterlab(tmp_path) as address:
        lab.open_notebook(page, address, "problem_set-Student-3")
        expect(page.locator(".jp-Notebook h1")).to_contain_text("Problem set for Student 3")
        page.locator(".cm-line", has_text="answer_2b").click()
        page.keyboard.press("End")
        page.keyboard.insert_text("\np = 6 / 15")
        page.locator(".cm-line", has_text="answer_3a").click()
        page.keyboard.press("End")
        page.keyboard.insert_text("; answer_3b = 50%")  # which must not stop Run All
        for line, typed in {"answer_1a": "U = -5", "answer_1b": "p", "answer_2a": "0,4"}.items():
            page.locator(".cm-line", has_text=line).click()
            page.keyboard.press("End")
            page.keyboard.press("ArrowLeft")
            page.keyboard.type(typed)
        page.locator(".jp-MarkdownOutput", has_text="write your reasoning").first.dblclick()
        page.locator(".jp-mod-active .cm-line", has_text="write your reasoning").click()
        page.keyboard.press("ControlOrMeta+End")
        page.keyboard.type(" Six sums are as far from 0.")
        page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
        shown = page.locator(".jp-OutputArea-output").last
        shown.scroll_into_view_if_needed()
        expect(shown).to_contain_text("1a: U = -5 is read as -5\n1b: p has the value 0.4")
        expect(shown).to_contain_text("3b: 50% is read as 0.5")
        errors = page.locator("[data-mime-type='application/vnd.jupyter.stderr']")
        assert ["SyntaxError" in each for each in errors.all_inner_texts()] == [True]
        page.evaluate("window.jupyterapp.commands.execute('docmanager:save')")
    (tmp_path / "in").mkdir()
    shutil.move(saved, tmp_path / "in" / "lastfirst_LATE_4417_90021_homework-1.ipynb")
    result = support.ordalt_command(
        "mark", folder / "keys" / "answers.csv", "in", "--out", "marks", cwd=tmp_path
    )
    assert result.stderr.count("Missing") == len(result.stderr.splitlines()) - 1 == 2
    assert gradebook(tmp_path / "marks")[-1] == "Student 3,1,1,0,0,0,0,2"
    page.goto((tmp_path / "marks" / "instructor.html").as_uri())
    assert page.locator(".written").all_inner_texts() == [
        "Six sums are as far from 0.",
        "p = 6 / 15",
    ]
    page.get_by_role("link", name="Student 3").click()
    expect(page.locator("main")).to_contain_text("You have 2 of 6 points")
    expect(page.locator("main")).to_contain_text("1b. Find the two-sided p-value.")
