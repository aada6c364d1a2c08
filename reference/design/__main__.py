"""Writes the cases whose design is new or has changed. `bcopt cases rebuild` renews the answers of the rest."""

import sys
from dataclasses import replace
from pathlib import Path

from bcopt.model.errors import BcoptError
from bcopt.suites.corpus import store
from bcopt.suites.corpus.answers import answered, derived_tags
from reference.design import FOLDERS
from reference.design.family import Design

ROOT = Path(__file__).resolve().parent.parent


def write(folder: Path, designs: list[Design]) -> list[str]:
    """Returns what went wrong."""
    stored = {path.stem: store.read_case(path) for path in folder.glob("*.json")}
    faults = [f"{name}: stored, but has no design" for name in stored.keys() - {d.id for d in designs}]
    folder.mkdir(exist_ok=True)
    for design in designs:
        case = old = stored.get(design.id)
        if case is None or case.document != design.document:
            try:
                case = answered(design.id, [design.family], design.catches, design.document)
            except BcoptError as error:
                faults.append(f"{design.id}: {error}")
                continue
        tags = dict.fromkeys([design.family, *derived_tags(case.document, case.problem, case.certificate)])
        case = replace(case, tags=tuple(tags), catches=design.catches)
        if (status := store.status_of(case.expected)) != design.status:
            faults.append(f"{design.id}: designed to be {design.status}, but it is {status}")
        elif old is None or store.to_document(old) != store.to_document(case):
            print(store.write_case(case, folder).name)
    return faults


if __name__ == "__main__":
    all_faults = [fault for name, designs in FOLDERS.items() for fault in write(ROOT / name, designs)]
    sys.exit("\n".join(all_faults) or None)
