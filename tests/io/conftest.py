import pytest

import bcopt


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
