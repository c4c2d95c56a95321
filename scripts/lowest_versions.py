"""Prints each dependency pinned to the lowest version that pyproject.toml allows, as constraints for pip."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    print(*(requirement.replace(">=", "==") for requirement in project["dependencies"]), sep="\n")
