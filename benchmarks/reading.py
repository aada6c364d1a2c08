"""The cost of reading a trace: against pandas on a million stamped rows, and as the rows grow tenfold.

python -m benchmarks.reading [--quick]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROWS, GROWTH = 1_000_000, (500_000, 5_000_000)
_BLOCK = 100_000
# pandas is quickest and leanest when it parses the stamps, since it then makes no strings of them.
_READERS = {
    "bcopt": "import bcopt\ndef read(path): return len(bcopt.read_trace(path, area=1).times)",
    "pandas": "import pandas\ndef read(path): return len(pandas.read_csv(path, parse_dates=[0]))",
}
# A small file comes first, so that the imports do not count as time.
_MEASURE = """
import json, resource, sys, time

def peak():
    try:  # on Linux, ru_maxrss starts at the peak of the parent process
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

read(sys.argv[1])
start = time.process_time()
rows = read(sys.argv[2])
print(json.dumps([rows, time.process_time() - start, peak()]))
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


def _costs(rows: int, readers: list[str], repeats: int) -> np.ndarray:
    """For each reader in turn, the least processor time and the least peak memory of the whole process."""
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        _write(small, 10)
        _write(large, rows)
        for reader in readers * repeats:
            command = [sys.executable, "-c", _READERS[reader] + _MEASURE, small, large]
            found, *cost = json.loads(subprocess.check_output(command))
            if found != rows:
                raise RuntimeError(f"{reader} found {found:,} of {rows:,} rows")
            runs.append(cost)
    return np.reshape(runs, (repeats, len(readers), 2)).min(axis=0)


def against_pandas(quick: bool) -> list[tuple[str, float]]:
    """The targets are 3 for the time and 1.5 for the memory."""
    rows = ROWS // 100 if quick else ROWS
    ours, theirs = _costs(rows, ["bcopt", "pandas"], 1 if quick else 5)
    ratios = zip(("time", "peak memory"), ours / theirs, strict=True)
    return [(f"{name} to read {rows:,} rows / that of pandas", ratio) for name, ratio in ratios]


def measure(quick: bool) -> list[tuple[str, float]]:
    """The ratios between the larger and the smaller trace. Linear growth gives 10 or less."""
    fewer, more = (rows // 100 if quick else rows for rows in GROWTH)
    (small,), (large,) = (_costs(rows, ["bcopt"], 1) for rows in (fewer, more))
    ratios = zip(("time", "peak memory"), large / small, strict=True)
    return [(f"{name} to read {more:,} rows / {fewer:,} rows", ratio) for name, ratio in ratios]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use a hundredth of the rows")
    quick = parser.parse_args().quick
    for name, ratio in against_pandas(quick) + measure(quick):
        print(f"{name}: {ratio:.2f}")


if __name__ == "__main__":
    main()
