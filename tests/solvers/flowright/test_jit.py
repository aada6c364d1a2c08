"""When the loops are compiled, that it changes no answer, and that no state of the cache is fatal."""

import importlib
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bcopt
from bcopt.solvers import flowright, jit
from bcopt.suites import generate
from tests.solvers.flowright.examples import small


def test_compiling_changes_no_digit_and_prepare_leaves_nothing_to_compile(monkeypatch):
    recipe = generate.Recipe(users=(1, 2), harvests=(1, 30))
    problems = [
        generate.seeded(name, 1, i, recipe) for name in generate.BASE_FAMILIES[:-1] for i in range(15)
    ]
    with monkeypatch.context() as patch:
        patch.setattr(jit, "_compiled", {})
        flowright.prepare(problems[0])
        interpreted = [flowright.solve(problem) for problem in problems]
        assert not jit._compiled
    flowright.prepare()
    signatures = {function: list(loop.signatures) for function, loop in jit._compiled.items()}
    assert [flowright.solve(problem) for problem in problems] == interpreted
    with jit.compiling():
        flowright.solve(bcopt.load("paper"))
    assert {function: loop.signatures for function, loop in jit._compiled.items()} == signatures


@pytest.mark.parametrize("call", [flowright.solve, flowright.prepare])
def test_a_long_trace_is_compiled(call, monkeypatch):
    flowright.prepare()
    loops = jit._compiled
    monkeypatch.setattr(jit, "_compiled", {})
    monkeypatch.setattr(jit, "_compile", lambda function, cache: loops[function])
    call(small(np.arange(30_000), np.linspace(1, 9, 30_000), [4e4, 1e4]))
    assert len(jit._compiled) >= 4


SCRIPT = """
import sys
from bcopt import Problem
from bcopt.solvers import flowright

problem = Problem(times=[0, 1], energies=[1, 8], gains=[1, 0.25], bits=[2, 1], bandwidth=1, noise_power=1)
print(flowright.__file__)
print(round(flowright.solve(problem).completion_time, 4), "numba" in sys.modules)
print(round(flowright.run(problem, literal=True).schedule.completion_time, 4), "numba" in sys.modules)
"""


def test_a_read_only_install_with_no_writable_cache(tmp_path):
    package = tmp_path / "bcopt"
    shutil.copytree(Path(bcopt.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but nobody can make a directory where a file is.
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    caches = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home" / "cache"))
    files = set(tmp_path.rglob("*"))
    environment = os.environ | caches | {"PYTHONPATH": str(tmp_path), "NUMBA_OPT": "0"}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stderr == ""
    location, *answers = done.stdout.splitlines()
    assert Path(location).is_relative_to(package)
    assert answers == ["1.6933 False", "1.6933 True"]
    assert set(tmp_path.rglob("*")) == files


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs `jit` with one loop, whose step in another file returns `formula`, and imports it afresh."""
    package = tmp_path / "toy"
    package.mkdir()
    shutil.copy(jit.__file__, package)
    header = "import math\nfrom toy import jit\n"
    (package / "outer.py").write_text(
        header + "from toy.inner import step\n@jit.loop\ndef loop(x): return step(x)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("toy", "toy.jit", "toy.inner", "toy.outer"):
            sys.modules.pop(name, None)

    def installed(formula):
        forget()
        (package / "inner.py").write_text(header + f"@jit.step\ndef step(x): return {formula}\n")
        importlib.invalidate_caches()
        return importlib.import_module("toy.outer")

    yield installed
    forget()


def compiled_call(toy, value):
    """The loop's result, and numba's account of its cache."""
    with toy.jit.compiling():
        result = toy.loop(value)
    (loop,) = toy.jit._compiled.values()
    return result, loop.stats


def test_the_cache_is_used_until_an_upgrade_changes_a_step(install):
    for formula, expected, hits in [("x + 1", 2, 0), ("x + 1", 2, 1), ("x + 2", 3, 0)]:
        result, stats = compiled_call(install(formula), 1.0)
        assert (result, stats.cache_hits.total()) == (expected, hits)


def test_a_damaged_cache_is_passed_over(install):
    _, stats = compiled_call(install("x + 1"), 1.0)
    (cached,) = Path(stats.cache_path).glob("*.nbc")
    cached.write_bytes(cached.read_bytes()[:100])
    assert compiled_call(install("x + 1"), 1.0)[0] == 2


def test_what_python_refuses_to_compute_is_left_to_compiled_code(install):
    assert install("math.exp(x)").loop(1e3) == math.inf
