"""Where the reference cases and schemas are."""

from pathlib import Path


def reference_folder() -> Path:
    """The copy of reference/ inside an installed package, or the original beside a source tree."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "_reference"
    return installed if installed.is_dir() else package.parent / "reference"


def case_files() -> dict[str, Path]:
    """The file of each reference case, by its id: those of bcopt-problem/1, of /2 and of slots."""
    return {path.stem: path for path in sorted(reference_folder().glob("cases*/*.json"))}
