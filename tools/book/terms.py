"""What the search page offers first: the section that teaches a term, or a numbered place."""

import re
import unicodedata
from typing import Any

Section = dict[str, str]  # its link and its title


def label_sections(chapter: str, notebook: Any) -> dict[str, Section]:
    """Give each numbered section an anchor, and list them by number."""
    sections = {}

    def labelled(heading: re.Match[str]) -> str:
        anchor = f"section-{heading['number'].replace('.', '-')}"
        title = re.sub(r"\\[a-z]+|[${}]", "", heading["title"]).replace("^2", "²")
        sections[heading["number"]] = {"link": f"notebooks/{chapter}.html#{anchor}", "title": title}
        return f"({anchor})=\n{heading[0]}"

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(
                r"(?m)^## (?P<title>(?P<number>\d\.\d+) .*)", labelled, cell.source
            )
    return sections


def label_exercises(chapter: str, notebook: Any) -> dict[str, Section]:
    """Give each exercise an anchor, and list them by number."""
    exercises = {}

    def labelled(start: re.Match[str]) -> str:
        anchor = f"exercise-{start[1].replace('.', '-')}"
        link = f"notebooks/{chapter}.html#{anchor}"
        exercises[start[1]] = {"link": link, "title": f"Exercise {start[1]}"}
        return f"({anchor})=\n{start[0]}"

    for cell in notebook.cells:
        cell.source = re.sub(r"(?m)^\*\*Exercise (\d\.\d+)\.", labelled, cell.source)
    return exercises


def numbered(*kinds: dict[str, Section]) -> dict[str, list[Section]]:
    """For each number, the places that have it: 4.5 is both a section and an exercise."""
    numbers = {number for kind in kinds for number in kind}
    return {
        number: [kind[number] for kind in kinds if number in kind] for number in sorted(numbers)
    }


def taught(glossary: str, sections: dict[str, Section]) -> list[dict[str, Any]]:
    """Each term, with its meaning and the sections that the glossary names for it."""
    rows = re.findall(r"(?m)^\| ([^|]+) \(([\d., ]+)\) \| (.*) \|$", glossary)
    return [
        {
            "term": term,
            "spelt": " ".join([term, *_greek_names(term)]),
            "meaning": meaning.replace("`", ""),
            "sections": [sections[number] for number in numbers.split(", ")],
        }
        for term, numbers, meaning in rows
    ]


def _greek_names(term: str) -> list[str]:
    """Nobody can type κ, so "kappa" must find it."""
    return [unicodedata.name(letter).split()[-1] for letter in re.findall("[Α-ω]", term)]
