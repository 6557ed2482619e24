"""Tasks on a real Dask cluster on loopback. Expected values are plain arithmetic."""

import os
import socket
import sys
import time

import pytest
from dask_cluster import cluster, running_cluster  # noqa: F401

from derive.errors import InputError, StatderiveError
from numeric.executors import Execution, run_tasks


def test_limits_hold_and_a_killed_workers_tasks_are_redone(cluster):  # noqa: F811
    def misbehave(how):
        while how == "hang":
            time.sleep(1)
        return os._exit(3) if how == "crash" else 1 / how

    execution = Execution(timeout=2, scheduler=cluster.address)
    outcomes = list(run_tasks(misbehave, ["hang", "crash", 0, 4], execution, ordered=True))
    assert [o.status for o in outcomes] == ["timeout", "crashed", "error", "ok"]
    assert isinstance(outcomes[2].error, ZeroDivisionError) and outcomes[3].value == 0.25

    def square(k):
        time.sleep(0.05)
        return k * k, os.getppid()

    squares, hosts = {}, set()
    for outcome in run_tasks(square, range(10_000), Execution(scheduler=cluster.address), ordered=True):
        squares[outcome.index], host = outcome.value
        if len(hosts) == 1 and host not in hosts:
            cluster.kill_worker()
            last = outcome.index + 60
        hosts.add(host)
        if len(hosts) == 2 and outcome.index == last:
            break
    assert hosts == {worker.pid for worker in cluster.workers}
    assert squares == {k: k * k for k in range(last + 1)}

    # Leaving a run frees the one thread that is left, or the next run would wait for ever.
    def interrupted():
        yield "hang"
        time.sleep(1)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(run_tasks(misbehave, interrupted(), Execution(scheduler=cluster.address)))

    with pytest.raises(StatderiveError, match="lost the Dask scheduler"):
        for _ in run_tasks(square, range(10_000), Execution(scheduler=cluster.address)):
            cluster.scheduler.kill()


def test_a_cluster_without_workers_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr("numeric.executors.cluster.NO_WORKER_SECONDS", 1)
    with running_cluster(tmp_path, workers=0) as empty, pytest.raises(StatderiveError, match="dask worker"):
        list(run_tasks(abs, [1], Execution(scheduler=empty.address)))


def test_an_unreachable_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr("numeric.executors.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as ours:  # Bound, so nobody else has the port, but not listening.
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            list(run_tasks(abs, [1], Execution(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")))


def test_missing_dask_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install"):
        list(run_tasks(abs, [1], Execution(scheduler="unused")))
