import gc
import importlib
import os
import pkgutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The many processes that the tests start run this checkout, share its compiled code, and use one core each.
os.environ["PYTHONPATH"] = str(Path(__file__).parent.parent)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

import bcopt
from bcopt.io import progress

_COMMON = {"deadline": None, "database": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("quick", max_examples=25, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=2000, derandomize=False, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

progress.SILENT_SECONDS = 3600  # or what a command prints would depend on the speed of the machine


@pytest.fixture(scope="session", autouse=True)
def _every_module_loaded():
    """Hypothesis draws the constants of the loaded modules too, which must not depend on the tests before."""
    for module in pkgutil.walk_packages(bcopt.__path__, "bcopt."):
        if module.name != "bcopt.__main__":
            importlib.import_module(module.name)
    gc.freeze()  # or each full collection would search the libraries' objects again


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Writes a file byte for byte. It outlives a test, so that property tests can use it."""
    folder = tmp_path_factory.mktemp("files")

    def write(content, name="data"):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def read(save):
    return lambda content, **options: bcopt.read_trace(save(content), **options)
