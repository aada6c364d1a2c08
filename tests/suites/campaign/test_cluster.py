"""A real Dask scheduler and two workers, all on loopback."""

import concurrent.futures
import json
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from bcopt import InconclusiveError
from bcopt.suites.campaign import pools
from tests.suites.campaign.support import (
    QUICK,
    assert_each_agrees_once,
    campaign,
    lines,
    plain,
)
from tests.support import has_ended, wait_until

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def address_in(path):
    try:
        return json.loads(Path(path).read_text())["address"]
    except (OSError, ValueError):
        return None


@pytest.mark.skipif(sys.platform != "linux", reason="the faults are planted by Linux's signals")
def test_a_cluster_loses_a_worker_and_then_its_scheduler(lab, monkeypatch, caplog):
    def dask(program, *words):
        """Told to allow no failure, Dask blames whatever the lost worker held."""
        strict = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
        module = f"distributed.cli.dask_{program}"
        return lab.start(module, *words, *LOOPBACK, output=subprocess.DEVNULL, **strict)

    scheduler = dask("scheduler", "--port", 0, "--scheduler-file", "scheduler.json")
    address = wait_until(lambda: address_in("scheduler.json"))
    options = ["--nthreads", 1, "--no-nanny", "--local-directory", "dask"]
    workers = {worker.pid: worker for worker in [dask("worker", address, *options) for _ in range(2)]}

    lab.plant("hang once", plain(5))
    run = lab.start("bcopt", "campaign", *QUICK, "-n", 16, "--scheduler", address)
    _, parent = lab.hung()
    workers[parent].kill()
    _, errors = run.communicate(timeout=120)
    assert run.returncode == 0, errors
    assert_each_agrees_once(16)
    assert {call[1] for call in lab.calls()} == set(workers)
    wait_until(lambda: all(has_ended(call[0]) for call in lab.calls()))

    async def cut_off(*_, **__):
        """As when the scheduler goes just while a result is fetched, which below is left to chance."""
        raise distributed.comm.CommClosedError

    with monkeypatch.context() as patch, closing(pools.Cluster(address, ())) as cluster:
        patch.setattr(distributed.Client, "_gather", cut_off)
        with pytest.raises(InconclusiveError, match="lost the scheduler"):
            cluster.result(concurrent.futures.wait([cluster.submit(id)], 120).done.pop())
    assert "Traceback" not in caplog.text

    (lab.faults / "calls").write_text("")
    lab.plant("hang once", plain(17))
    run = lab.start("bcopt", "campaign", "-o", "out", "-n", 19, "--scheduler", address)
    lab.hung()
    scheduler.kill()
    _, errors = run.communicate(timeout=120)
    assert run.returncode == 3, errors
    assert "lost the scheduler" in errors
    assert "Traceback" not in errors, errors
    assert {line["outcome"] for line in lines()} == {"agree"}
    assert "plain-17" not in {line["id"] for line in lines()}


def test_an_address_without_a_scheduler_is_refused(lab, monkeypatch):
    monkeypatch.setattr(pools, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert (
            f"cannot reach a Dask scheduler at {address}" in campaign("--scheduler", address, code=2).stderr
        )
    assert not Path("bcopt-campaign").exists()
