import pytest


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        ([2, 5, 7], [2, 5, 7]),
        ([0.1, 0.3], [0.1, 0.3]),
        ([40], [40]),
        ([5000, 5010], [0, 10]),
        ([-3, 1], [0, 4]),
    ],
)
def test_a_list_of_harvests_keeps_its_times_and_a_loggers_clock_does_not(read, stamps, times):
    trace = read("time (s),energy (J)\n" + "".join(f"{stamp},1\n" for stamp in stamps))
    assert trace.times == pytest.approx(times, rel=1e-15)
