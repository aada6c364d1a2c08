"""How the time and the memory of reading a trace grow with its rows. Linear growth gives 10 or less.

python -m benchmarks.reading [--quick]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROWS = (500_000, 5_000_000)
_BLOCK = 100_000
# A small file comes first, so that the imports do not count as time.
_READER = """
import json, resource, sys, time
import bcopt

def peak():
    try:  # on Linux, ru_maxrss starts at the peak of the parent process
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

bcopt.read_trace(sys.argv[1], area=1)
start = time.process_time()
trace = bcopt.read_trace(sys.argv[2], area=1)
print(json.dumps([len(trace.times), time.process_time() - start, peak()]))
"""


def _write(path: Path, rows: int) -> None:
    """A logger's file at one-minute steps, with slightly negative nights."""
    with path.open("w") as file:
        file.write("time,GHI (W/m^2),temperature (C)\n")
        for first in range(0, rows, _BLOCK):
            minutes = np.arange(first, min(first + _BLOCK, rows))
            stamps = (np.datetime64("2015-01-01T00:00:00") + 60 * minutes).astype(str).tolist()
            sun = np.maximum(900 * np.sin(minutes * 2 * np.pi / 1440), -2).tolist()
            file.writelines(f"{stamp},{ghi:.2f},20.5\n" for stamp, ghi in zip(stamps, sun, strict=True))


def _cost(rows: int) -> tuple[float, float]:
    """The processor time, and the peak memory of the whole process, to read so many rows."""
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        _write(small, 10)
        _write(large, rows)
        output = subprocess.check_output([sys.executable, "-c", _READER, small, large])
    harvests, seconds, memory = json.loads(output)
    if harvests != rows:
        raise RuntimeError(f"{rows:,} rows gave {harvests:,} harvests")
    return seconds, memory


def measure(quick: bool) -> list[tuple[str, float]]:
    """The ratios between the larger and the smaller trace. `quick` uses a hundredth of the rows."""
    fewer, more = (rows // 100 if quick else rows for rows in ROWS)
    costs = zip(("time", "peak memory"), _cost(fewer), _cost(more), strict=True)
    return [(f"{name} to read {more:,} rows / {fewer:,} rows", large / small) for name, small, large in costs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use a hundredth of the rows")
    for name, ratio in measure(parser.parse_args().quick):
        print(f"{name}: {ratio:.1f}")


if __name__ == "__main__":
    main()
