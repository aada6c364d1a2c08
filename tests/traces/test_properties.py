import datetime
import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

READINGS = st.lists(st.integers(0, 200_000).map(lambda n: n / 100), min_size=3, max_size=30)
STAMPS = ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%MZ", "%d.%m.%Y %H:%M", "%d-%b-%Y %I:%M %p", "%Y%m%d%H%M"]


@given(
    readings=READINGS,
    start=st.datetimes(datetime.datetime(1990, 1, 1), datetime.datetime(2040, 1, 1)),
    minutes=st.sampled_from([1, 5, 60, 180]),
    stamp=st.sampled_from(STAMPS),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    quote=st.sampled_from(["", '"']),
    title=st.sampled_from([[], ["Roof, since 2019", ""], ["# 12 cells"]]),
    footer=st.sampled_from([[], ["End of file", "", ""], ["Total", "99", ""]]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    order=st.permutations(range(3)),
)
def test_the_way_of_saving_makes_no_difference(
    read, readings, start, minutes, stamp, dialect, quote, title, footer, newline, encoding, order
):
    delimiter, decimal = dialect
    rows = [["Timestamp", "Power (µW)", "T (°C)"]]
    for i, reading in enumerate(readings):
        moment = start + datetime.timedelta(minutes=minutes * i)
        rows.append([moment.strftime(stamp), f"{reading:.2f}".replace(".", decimal), str(i - 5)])
    rows += [footer] if footer else []
    lines = [delimiter.join(quote + row[i] + quote for i in order) for row in rows]
    text = newline.join([*title, *lines])
    trace = read(text.encode(encoding))
    assert trace.times.tolist() == [60 * minutes * (i + 1) for i in range(len(readings))]
    assert trace.energies == pytest.approx(np.multiply(readings, 60e-6 * minutes), rel=1e-12)


@given(READINGS, st.sampled_from(["W", "J"]), st.floats(0.5, 500), st.integers(1, 19))
def test_windows_and_resampling_conserve_energy_and_never_bring_it_early(read, readings, unit, step, cut):
    text = f"time (s),harvest ({unit})\n" + "".join(f"{10 * i},{x}\n" for i, x in enumerate(readings))
    total = sum(readings) * (10 if unit == "W" else 1)
    read = functools.partial(read, cumulative=False)
    parts = read(text, end=cut).energies.sum() + read(text, start=cut).energies.sum()
    assert parts == pytest.approx(total, rel=1e-12)
    coarse = read(text, resample=step)
    assert coarse.energies.sum() == pytest.approx(total, rel=1e-12)
    elapsed = coarse.times[:, None] + 1e-6 - 10 * np.arange(len(readings))
    collected = (np.clip(elapsed, 0, 10) if unit == "W" else elapsed >= 0) @ readings
    assert (np.cumsum(coarse.energies) <= collected * (1 + 1e-12)).all()
