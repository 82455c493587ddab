import os
import signal
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from itertools import count

import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.batch import chunks, remote
from mtsp_gpu.batch.local import solve_chunk
from mtsp_gpu.methods.memetic.population import Population
from tests import oracle

OPTIONS = {"backend": "numpy", "iterations": 3}
MIXED = [
    oracle.uniform(20),
    oracle.uniform(70, 5),
    oracle.uniform(4, 2),
    oracle.uniform(30, 4, depot=None),
    oracle.uniform(25, 2, objective="minsum"),
    oracle.uniform(40, 2, seed=1),
]


def test_results_keep_their_order_and_ignore_their_company():
    together = mtsp.solve_batch(iter(MIXED), **OPTIONS)
    assert [solution.problem for solution in together] == MIXED
    assert all(solution.feasible for solution in together)
    assert [mtsp.solve_batch([problem], **OPTIONS)[0].routes for problem in MIXED] == [
        s.routes for s in together
    ]


def test_a_bucket_is_one_program_and_proven_instances_leave_it(monkeypatch):
    seen, start = [], Population.start
    monkeypatch.setattr(
        Population,
        "start",
        lambda self, *given, **named: seen.append(set(self.active)) or start(self, *given, **named),
    )
    line = mtsp.Problem([(x, 0) for x in range(20)], 2)
    solutions = mtsp.solve_batch([MIXED[0], line, MIXED[5]], backend="numpy", iterations=14)
    assert (seen[0], seen[-1], len(seen)) == ({0, 1, 2}, {0, 2}, 14)
    assert solutions[1].status == "optimal"


def test_total_only_problems_keep_their_own_schedule():
    options = chunks.Options.of("memetic", None, None, 3, 0, "numpy")
    problems = [MIXED[0], MIXED[4], MIXED[5], oracle.uniform(20, 1)]
    found = chunks.chunks_of(problems, options, chunks.Clock(None, 4))
    assert [chunk.indices for chunk in found] == [[0, 2], [1, 3]]


def test_a_failure_is_one_result():
    solutions = mtsp.solve_batch(
        [MIXED[0], MIXED[0].replace(max_length=1), "a file name", MIXED[5]], **OPTIONS
    )
    assert [solution.status for solution in solutions] == [
        "feasible",
        "failed",
        "failed",
        "feasible",
    ]
    assert "max_length=1" in solutions[1].message
    assert solutions[2].message == "expected a Problem; got str"
    assert mtsp.solve_batch([]) == []


def test_every_method_is_accepted():
    solutions = mtsp.solve_batch(MIXED[2:4], "na", **OPTIONS)
    assert [(solution.method, solution.status) for solution in solutions] == [
        ("na", "failed"),
        ("na", "feasible"),
    ]


def test_a_stream_reads_only_two_windows_ahead(monkeypatch):
    monkeypatch.setattr(chunks, "_WINDOW", 5)
    drawn = count()
    stream = mtsp.solve_stream((oracle.uniform(4, 2, seed) for seed in drawn), iterations=1)
    assert next(stream)[0] == 0
    assert next(drawn) == 10  # The next chunk is prepared while the first is solved.
    with pytest.raises(mtsp.InputError, match="count"):
        mtsp.solve_stream(iter(MIXED), time_limit=1)


def test_time_is_shared_by_size_and_what_is_saved_goes_to_the_rest(monkeypatch):
    monkeypatch.setattr(chunks, "time", type("Clock", (), {"perf_counter": lambda: 0}))
    options, clock = chunks.Options.of("memetic", None, 9, None, 0, "numpy"), chunks.Clock(9, 2)
    assert [
        clock.share(options, chunk).options.time_limit
        for chunk in chunks.chunks_of(MIXED[:2], options, clock)
    ] == pytest.approx([2, 9])


def test_ctrl_c_keeps_what_is_finished():
    def interrupt(_):
        raise KeyboardInterrupt

    statuses = [
        solution.status for solution in mtsp.solve_batch(MIXED[:2], progress=interrupt, **OPTIONS)
    ]
    assert statuses == ["feasible", "failed"]


class Broken(Executor):
    def submit(self, *_):
        raise BrokenExecutor


@pytest.mark.filterwarnings("ignore::mtsp_gpu.BackendWarning")
@pytest.mark.parametrize("executor", [ThreadPoolExecutor(2), Broken()], ids=["threads", "broken"])
def test_any_executor_gives_the_same_routes(executor):
    assert mtsp.solve_batch(MIXED, executor=executor, **OPTIONS) == mtsp.solve_batch(
        MIXED, **OPTIONS
    )


def cluster_of(workers):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.mark.parametrize("dies", [False, True])
@pytest.mark.slow
def test_a_cluster_with_no_workers_or_no_scheduler_does_not_hang(dies, monkeypatch):
    import dask
    from distributed import Client

    def warn(message):
        told.append(message)
        if dies and len(told) == 1:
            cluster.sync(cluster.scheduler.close)

    told = []
    monkeypatch.setattr(remote, "_warn", warn)
    monkeypatch.setattr(remote, "_PATIENCE", 1e9 if dies else 0.1)
    quick = dask.config.set({"distributed.comm.timeouts.connect": "1s"})
    with quick, cluster_of(0) as cluster, Client(cluster.scheduler_address, timeout=1) as client:
        found = mtsp.solve_batch(MIXED[:3], executor=client.get_executor(pure=False), **OPTIONS)
    assert found == mtsp.solve_batch(MIXED[:3], **OPTIONS)
    assert "no workers" in told[0]
    assert ["scheduler is gone" in message for message in told[1:]] == [True] * dies


@pytest.mark.slow
def test_a_dask_worker_dies_and_nothing_is_lost_or_doubled(monkeypatch, tmp_path):
    from distributed import Client

    from mtsp_gpu.cli import main

    monkeypatch.setattr(chunks, "_WINDOW", 4)
    problems, cluster = [oracle.uniform(20, seed=seed) for seed in range(12)], cluster_of(2)
    with cluster, Client(cluster) as client:
        workers, found = client.run(os.getpid), []
        for result in mtsp.solve_stream(problems, executor=client, **OPTIONS):
            found.append(result)
            busy = (
                [address for address, tasks in client.processing().items() if tasks]
                if len(found) == 1
                else []
            )
            if len(found) == 1:
                os.kill(workers[(busy or list(workers))[0]], signal.SIGKILL)
        (tmp_path / "one.csv").write_text("x,y\n0,0\n3,4\n")
        assert (
            main(["batch", str(tmp_path / "one.csv"), "--scheduler", cluster.scheduler_address])
            == 0
        )
    assert sorted(index for index, _ in found) == list(range(12))
    assert [solution for _, solution in sorted(found)] == mtsp.solve_batch(problems, **OPTIONS)


def test_a_slow_method_does_not_begin_what_there_is_no_time_for():
    options = chunks.Options.of("na", None, 1, None, 0, "numpy")
    clock, chunk = chunks.Clock(1, 2), chunks.Chunk([0], chunks.Objects(MIXED[3:4], None), 1)
    assert solve_chunk(chunk.load, clock.share(options, chunk)).parts[0][1][0].feasible
    clock.excuse(-5)
    (late,) = solve_chunk(chunk.load, clock.share(options, chunk)).solutions()
    assert (late.status, "needs about 1 s for each" in late.message) == ("failed", True)
