"""Prints the dependencies, and those of the extras that are named, each pinned to its lower bound."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
groups = [project["dependencies"], *(project["optional-dependencies"][extra] for extra in sys.argv[1:])]
for line in (line for group in groups for line in group):
    if ">=" not in line:
        sys.exit(f"pyproject.toml gives {line} no lower bound.")
    print(line.replace(">=", "=="))
