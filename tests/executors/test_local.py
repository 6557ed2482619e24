"""Local workers. Expected values are plain arithmetic; processes are observed through psutil."""

import itertools
import os
import random
import signal
import subprocess
import sys
import textwrap
import time

import psutil
import pytest

from derive.errors import InputError
from numeric.executors import Execution, run_tasks
from numeric.executors.order import in_runs


def misbehave(how):
    if how == "hang":
        return sum(itertools.repeat(1))  # One call into C, which never looks at signals.
    if how == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if how == "exit":
        sys.exit(7)
    if how == "grow":
        return len(bytearray(400_000_000))
    if how == "raise":
        raise InputError("no good", ("sample", "X"))
    if how == "unsendable":
        return (k for k in range(3))
    return os.getpid()


def gone(pids):
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline:
        try:
            pids = [p for p in pids if psutil.pid_exists(p) and psutil.Process(p).status() != "zombie"]
        except psutil.NoSuchProcess:
            continue
        if not pids:
            return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize("execution", [Execution(1), Execution(3), Execution(1, timeout=60)])
def test_every_item_gets_its_result(execution):
    outcomes = run_tasks(lambda k: k * k, range(50), execution)
    assert sorted((o.index, o.value) for o in outcomes) == [(k, k * k) for k in range(50)]


def test_workers_persist_and_end_with_the_run():
    pids = {o.value for o in run_tasks(misbehave, ["fine"] * 30, Execution(2))}
    assert len(pids) == 2 and os.getpid() not in pids
    assert gone(pids)


@pytest.mark.parametrize("seed", range(40))
def test_runs_hand_out_each_item_once_and_keep_neighbours_together(seed):
    rng = random.Random(seed)
    count, workers = rng.choice([0, 1, 2, 7, 300]), rng.randint(1, 5)
    take, last, taken, jumps = in_runs(range(count)), [None] * workers, [], 0
    while task := take(last[k := rng.randrange(workers)]):
        jumps += last[k] is None or task[0] != last[k] + 1
        last[k] = task[0]
        taken.append(task)
    assert sorted(taken) == [(k, k) for k in range(count)]
    assert jumps <= workers * count.bit_length()  # Each jump halves the longest run.


def test_related_items_stay_with_one_worker():
    outcomes = run_tasks(misbehave, ["fine"] * 200, Execution(2), related=True)
    pids = [o.value for o in sorted(outcomes, key=lambda o: o.index)]
    assert len(pids) == 200 and len(set(pids)) == 2
    assert sum(a != b for a, b in itertools.pairwise(pids)) <= 16


def test_a_hang_in_c_costs_only_its_task():
    hung, after = run_tasks(misbehave, ["hang", "fine"], Execution(1, timeout=1))
    assert (hung.status, after.status) == ("timeout", "ok")
    assert "1 s" in hung.error


@pytest.mark.skipif(sys.platform != "linux", reason="memory is limited on Linux only")
def test_each_failure_costs_only_its_task():
    items = ["crash", "fine", "exit", "grow", "fine", "raise", "unsendable", "fine"]
    outcomes = list(run_tasks(misbehave, items, Execution(2, memory=100_000_000), ordered=True))
    statuses = ["crashed", "ok", "crashed", "crashed", "ok", "error", "error", "ok"]
    assert [o.status for o in outcomes] == statuses
    assert "status 7" in outcomes[2].error and "memory" in outcomes[3].error
    assert isinstance(outcomes[5].error, InputError) and outcomes[5].error.path == ("sample", "X")


def test_an_endless_supply_is_taken_lazily_even_behind_a_slow_task():
    supply = itertools.count()
    outcomes = run_tasks(
        lambda k: time.sleep(0.5 * (k == 0)) or os.getpid(), supply, Execution(2), ordered=True
    )
    first = list(itertools.islice(outcomes, 5))
    outcomes.close()
    assert [o.index for o in first] == [0, 1, 2, 3, 4]
    assert next(supply) < 50
    assert gone({o.value for o in first})


def test_a_task_may_run_tasks_with_their_own_limit():
    def outer(_):
        return [o.status for o in run_tasks(misbehave, ["hang", "fine"], Execution(4, timeout=1))]

    assert [o.value for o in run_tasks(outer, range(1), Execution(2))] == [["timeout", "ok"]]


def test_workers_use_one_blas_thread():
    import numpy  # noqa: F401
    from threadpoolctl import threadpool_info

    (outcome,) = run_tasks(lambda _: {p["num_threads"] for p in threadpool_info()}, [0], Execution(2))
    assert outcome.value == {1}


@pytest.mark.parametrize("bad", [{"jobs": 0}, {"jobs": 10**6}, {"timeout": 0}, {"timeout": float("nan")}])
def test_senseless_settings_are_refused(bad):
    with pytest.raises(InputError):
        Execution(**bad)


def script(tmp_path, method, body):
    path = tmp_path / "unguarded.py"
    head = f"import multiprocessing\nmultiprocessing.set_start_method({method!r})\n"
    path.write_text(head + "from numeric.executors import Execution, run_tasks\n" + textwrap.dedent(body))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, path], text=True, start_new_session=True, **pipes)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_script_needs_no_main_guard(tmp_path, method):
    body = """
        print("once")
        def cube(k):
            while k == 2:
                pass
            return k**3
        print([o.value or o.status for o in run_tasks(cube, [1, 2, 3], Execution(2, 1), ordered=True)])
    """
    assert script(tmp_path, method, body).communicate(timeout=120) == ("once\n[1, 'timeout', 27]\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="needs the kernel's parent-death signal")
@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.parametrize("ending", ["ctrl-c", "kill"])
def test_no_worker_outlives_its_parent(tmp_path, method, ending):
    body = """
        import itertools, os, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def inner(_):
            os.write(1, f"{os.getpid()} {os.getppid()}\\n".encode())
            sum(itertools.repeat(1))
        try:
            list(run_tasks(lambda _: list(run_tasks(inner, [0], Execution(timeout=99))), [0], Execution(2)))
        except KeyboardInterrupt:
            pass
    """
    parent = script(tmp_path, method, body)
    pids = [int(pid) for pid in parent.stdout.readline().split()]
    if ending == "kill":
        parent.kill()
    else:
        os.killpg(parent.pid, signal.SIGINT)  # A terminal signals the whole group.
    assert len(pids) == 2 and gone(pids)
    assert parent.communicate(timeout=60)[1] == ""


def test_from_a_notebook():
    import nbclient
    import nbformat

    source = """
        import multiprocessing
        from numeric.executors import Execution, run_tasks
        def double(k):
            return 2 * k
        for method in ("fork", "spawn"):
            multiprocessing.set_start_method(method, force=True)
            print([o.value for o in run_tasks(double, [1, 2], Execution(1, 60))], end="")
    """
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(textwrap.dedent(source))])
    nbclient.execute(notebook, timeout=120)
    assert "".join(o.text for o in notebook.cells[0].outputs) == "[2, 4][2, 4]"
