"""Writes the cases whose design is new or has changed. `bcopt cases rebuild` renews the answers of the rest."""

import sys
from dataclasses import replace
from pathlib import Path

from bcopt.model.errors import InconclusiveError
from bcopt.suites.corpus import store
from bcopt.suites.corpus.answers import answered, derived_tags
from reference.design import DESIGNS

FOLDER = Path(__file__).resolve().parent.parent / "cases"


def main() -> int:
    stored = {case.id: case for case in store.load_cases(FOLDER)}
    faults = [f"{name}: stored, but has no design" for name in stored.keys() - {d.id for d in DESIGNS}]
    for design in DESIGNS:
        case = old = stored.get(design.id)
        if case is None or case.document != design.document:
            try:
                case = answered(design.id, [design.family], design.catches, design.document)
            except InconclusiveError as error:
                faults.append(f"{design.id}: {error}")
                continue
        tags = dict.fromkeys([design.family, *derived_tags(case.document, case.problem, case.certificate)])
        case = replace(case, tags=tuple(tags), catches=design.catches)
        if (status := store.status_of(case.expected)) != design.status:
            faults.append(f"{design.id}: designed to be {design.status}, but it is {status}")
        elif old is None or store.to_document(old) != store.to_document(case):
            print(store.write_case(case, FOLDER).name)
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
