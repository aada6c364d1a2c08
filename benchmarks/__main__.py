import argparse
import os
import platform

import benchmarks
from benchmarks.sections import SECTIONS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=benchmarks.__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()!r}; choose from {', '.join(SECTIONS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"{'':62}{'ratio':>9}  {'target':15}time, peak memory")
    for name in options.sections or SECTIONS:
        for row in SECTIONS[name](options.quick):
            print(row, flush=True)


if __name__ == "__main__":
    main()
