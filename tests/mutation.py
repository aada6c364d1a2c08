"""Runs mutmut over the checker and the code behind `verify`: python -m tests.mutation FOLDER.

It works on a copy in FOLDER, and lists each survivor's changed line. mutmut leaves decorated functions alone,
so in the copy each decorator is written as a call after its function.
"""

import ast
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent
MUTATED = [
    "bcopt/proof/checker/*.py", "bcopt/verification/*.py", "bcopt/judge/feasibility.py",
    "bcopt/judge/rounding.py", "bcopt/judge/replay/*.py", "bcopt/model/powers.py",
]  # fmt: skip
TESTS = [
    "tests/proof/test_parts.py", "tests/verification/test_edges.py", "tests/verification/test_powers.py",
    "tests/judge/test_replay.py", "tests/judge/test_rounding.py",
]  # fmt: skip
STRINGS = ["string.wrap", "string.lower", "string.upper"]  # the wording of messages


class Undecorated(ast.NodeTransformer):
    def visit_FunctionDef(self, function):
        calls = [
            f"{function.name} = {ast.unparse(each)}({function.name})"
            for each in function.decorator_list[::-1]
        ]
        function.decorator_list = []
        return [function, *ast.parse("\n".join(calls)).body]


def prepare(folder):
    for name in ("bcopt", "tests", "reference"):
        shutil.copytree(
            ROOT / name, folder / name, dirs_exist_ok=True, ignore=shutil.ignore_patterns("conftest.py")
        )
    for path in (path for pattern in MUTATED for path in folder.glob(pattern)):
        path.write_text(ast.unparse(Undecorated().visit(ast.parse(path.read_text("utf-8")))), "utf-8")
    (folder / "pyproject.toml").write_text(
        f"[tool.mutmut]\nsource_paths = ['bcopt']\nonly_mutate = {MUTATED}\nalso_copy = ['reference']\n"
        f"pytest_add_cli_args_test_selection = {TESTS}\ndisable_mutation_types = {STRINGS}\n"
        "[tool.pytest.ini_options]\npythonpath = ['.']\naddopts = '--import-mode=importlib -p no:hypothesispytest'\n"
    )


def main(folder, *options):
    prepare(folder := Path(folder))
    mutmut = [sys.executable, "-m", "mutmut"]
    subprocess.run([*mutmut, "run", *options], cwd=folder, check=True)
    listing = subprocess.run(
        [*mutmut, "results", "--all", "true"], cwd=folder, check=True, capture_output=True, text=True
    )
    results = dict(line.strip().split(": ") for line in listing.stdout.splitlines() if ": " in line)
    print(Counter(results.values()))


if __name__ == "__main__":
    main(*sys.argv[1:])
