"""A real scheduler and two workers on loopback, in a folder that has none of the user's files."""

import socket
import subprocess
import sys

import pytest

import metavrp
from metavrp import InputError
from metavrp.execution import cluster
from metavrp.execution.choice import executor_for

distributed = pytest.importorskip("distributed")

OPTIONS = {"seeds": 6, "gammas": [0, 2], "iterations": 100}
HALF = metavrp.Uncertainty(deviation=0.5)


@pytest.fixture(scope="module")
def scheduler():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **options) as local:
        yield local


@pytest.fixture
def workers(scheduler, tmp_path_factory):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
    command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    folder = tmp_path_factory.mktemp("elsewhere")
    started = [subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) for _ in range(2)]
    with distributed.Client(scheduler, set_as_default=False) as client:
        try:
            client.wait_for_workers(2, timeout=120)
            yield started
        finally:
            for worker in started:
                worker.kill()
                worker.wait()


def found(comparison):
    return [(row.seed, row.result.objective, row.result.plan, row.error) for row in comparison.rows]


def test_without_workers_it_says_so(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 0)
    with executor_for(None, scheduler=scheduler.scheduler_address) as executor:  # noqa: SIM117
        with pytest.raises(InputError, match="has no workers"):
            list(executor.run(abs, [1]))


def test_a_cluster_finds_what_this_machine_does_also_when_a_worker_is_lost(
    scheduler, workers, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_limits.py").write_text("def most(): return 4")
    (tmp_path / "mine.py").write_text(
        "import my_limits\ndef short(stops, vehicle): return len(stops) <= my_limits.most()"
    )
    address, objective = scheduler.scheduler_address, metavrp.Objective(rule="mine.py:short")

    def study(**options):
        return found(metavrp.compare("r101_20", HALF, objective, methods="search", **OPTIONS, **options))

    def lose_one(step, done, total):
        if done == 3:
            workers[0].kill()

    local = study(workers=1)
    assert {max(map(len, plan.routes)) for _, _, plan, _ in local} == {4}
    assert study(scheduler=address) == local
    assert study(scheduler=address, progress=lose_one) == local
    assert workers[0].wait(10) != 0

    with executor_for(None, scheduler=address) as executor:
        outcomes = sorted(executor.run(lambda number: 6 // number, [0, 3]), key=lambda each: each.index)
        assert [(type(each.error), each.value) for each in outcomes] == [
            (ZeroDivisionError, None),
            (type(None), 2),
        ]
        monkeypatch.setattr(cluster, "source_digest", lambda: "another")
        with pytest.raises(InputError, match="needs the same metavrp"):
            list(executor.run(abs, [1]))


def test_nobody_answers(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as taken:  # bound, so that it is nobody else's, but not listening
        taken.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            metavrp.compare("r101_20", scheduler=f"tcp://127.0.0.1:{taken.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "127.0.0.1", 8786])
def test_what_is_no_address_is_refused(address):
    with pytest.raises(InputError, match="must be an address"):
        executor_for(None, scheduler=address)


def test_without_dask_it_names_the_extra(scheduler, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"metavrp\[cluster\]"):
        executor_for(None, scheduler=scheduler.scheduler_address)
