"""Print each dependency at the oldest version that pyproject.toml allows, as pip constraints."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    print(*(each.replace(">=", "==") for each in project["dependencies"]), sep="\n")
