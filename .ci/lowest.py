"""Print pip constraints that hold each dependency in pyproject.toml at its lower bound."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
extras = [requirement for extra in project["optional-dependencies"].values() for requirement in extra]
for requirement in [*project["dependencies"], *extras]:
    if bounded := re.match(r"([\w.-]+)(?:\[.*?\])?\s*>=\s*([\w.]+)", requirement):
        print("{}=={}".format(*bounded.groups()))
    elif not requirement.startswith("bcopt["):
        sys.exit(f"{requirement} in pyproject.toml needs a lower bound")
