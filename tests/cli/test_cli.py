import errno
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mtsp_gpu as mtsp
from cpu_fallback import NumpyBackend
from mtsp_gpu.batch.journal import Journal
from mtsp_gpu.cli.arguments import parser
from tests.cli.conftest import CROSS


def test_solve_says_what_it_understood_and_shows_routes(run):
    code, out, err = run("solve cross.csv -m 2")
    assert code == 0
    assert (
        err
        == "cross.csv: 4 stops; columns x=x, y=y, name=name; metric euclidean; depot row 0 (home)\n"
    )
    assert "longest 34.1421, total 68.2843; optimal" in out
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("flags", "objective"),
    [
        ("-m 2 --open", 24.1421),
        ("-m 2 --objective minsum --min-stops 0", 62.4264),
        ("-m 2 --service 1 --method exact", 36.1421),
        ("-m 4 --depot none", 20),
        ("-m 5 --depot centroid", 20),
        ("--depot east,3 --metric manhattan --max-stops 2 --max-length 50", 40),
        ("-m 4 --method fa-ga --set population=16 --iterations 2", 20),
    ],
)
def test_flags_are_the_keywords_and_check_remembers_them(run, flags, objective):
    code, out, _ = run(f"solve cross.csv --json -o a.json {flags}")
    assert (code, json.loads(out)["objective"]) == (0, pytest.approx(objective, abs=1e-4))
    assert (
        json.loads(run("check cross.csv a.json --json")[1])["objective"]
        == json.loads(out)["objective"]
    )


def test_standard_input_warm_start_and_plots(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CROSS.encode())))
    assert run("solve - -m 2 -o a.tour -o a.json --plot a.html")[0] == 0
    assert (
        "longest 34.1421"
        in run("solve cross.csv --initial a.tour --method mcbga --iterations 0")[1]
    )
    assert run("plot a.json -o b.html")[0] == run("plot cross.csv a.tour -o c.html")[0] == 0
    assert Path("a.html").read_text() == Path("b.html").read_text()


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("solve missing.csv", 2, "missing.csv: cannot be read"),
        ("solve cross.csv -m 5", 2, "5 salesmen need 5 stops; there are 4"),
        ("solve cross.csv -m two", 2, "expected a number or fewest"),
        ("solve cross.csv -o no/a.json", 2, "there is no folder no"),
        ("solve cross.csv -o a.txt", 2, "the extension must be"),
        ("solve cross.csv -o cross.csv", 2, "that is the input file"),
        ("solve cross.csv --x-column u", 2, "has no column 'u'"),
        ("solve cross.csv --set speed=9", 2, "a setting of MemeticSettings"),
        ("solve cross.csv -m 3 --max-length 34 --iterations 1", 1, "no routes can meet the limits"),
        ("check cross.csv short.json", 1, "row 4 is not visited"),
        ("check cross.csv cross.csv", 2, "holds no routes"),
        ("batch *.tsp", 2, "no files there"),
    ],
)
def test_errors_are_one_line(run, command, code, message):
    Path("short.json").write_text("[[1, 2, 3]]")
    found, _, err = run(command + " -q")
    assert (found, err.count("\n")) == (code, 1)
    assert message in err


def test_an_lkh_tour(run, data):
    code, out, _ = run(
        f"check {data}/tsplib/eil51.tsp {data}/user-files/mtsp51.3.159573_473639.tour --metric "
        "euclidean"
    )
    assert code == 0
    assert "longest 159.57" in out


def test_cluster_and_devices(run):
    found = json.loads(run("cluster cross.csv -m 2 --json -o a.csv")[1])
    assert sorted(set(found["labels"])) == [0, 1]
    assert Path("a.csv").read_text().startswith('"row","name","cluster","loading_0"')
    assert json.loads(run("devices --json")[1])["numpy"]["device"] == "cpu"


def lines():
    return [json.loads(line) for line in Path("out.jsonl").read_text().splitlines()]


def test_batch_takes_every_kind_of_input(run):
    Path("in").mkdir()
    np.save("in/stack.npy", np.random.default_rng(0).random((3, 6, 2)))
    Path("in/many.jsonl").write_text(
        '{"coords": [[0, 0], [3, 4]]}\n{"coords": oops\n{"matrix": [[0, 1], [2, 0]]}\n'
    )
    Path("in/table.csv").write_text("instance,x,y\na,0,0\nb,0,0\na,0,1\nb,0,2\n")
    Path("in/broken.csv").write_text("x,y\n1,oops\n")
    code, out, err = run("batch in cross.* -o out.jsonl")
    found = {line["instance"]: line["objective"] for line in lines()}
    assert (code, len(found)) == (1, 10)
    assert [
        found[f"in/{name}"]
        for name in ("many.jsonl#1", "many.jsonl#2", "many.jsonl#3", "table.csv#b")
    ] == [10, None, 3, 4]
    assert "2 failed, 8 optimal" in out
    assert "row 2, column y" in err

    Path("in/broken.csv").write_text("x,y\n0,0\n1,0\n")
    assert "1 failed, 9 optimal, 8 kept" in run("batch in cross.* -o out.jsonl")[1]
    assert len(mtsp.load_batch("out.jsonl")) == len(lines()) == 10


def test_batch_resumes_after_a_full_disk_and_notices_changes(run, monkeypatch):
    stack, append = np.random.default_rng(0).random((5, 6, 2)), Journal.append
    np.save("stack.npy", stack)

    def fills_up(self, line):
        if len(lines()) == 2:
            self._file.write(line[:30].encode())
            raise OSError(28, "No space left on device")
        append(self, line)

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "append", fills_up)
        assert "the same command will resume" in run("batch stack.npy -o out.jsonl")[2]
    finished = Path("out.jsonl").read_text().splitlines()[:2]
    assert run("batch stack.npy -o out.jsonl")[0] == 0
    assert Path("out.jsonl").read_text().splitlines()[:2] == finished
    assert [line["instance"] for line in lines()] == [f"stack.npy#{number}" for number in range(5)]

    assert "seed was 0" in run("batch stack.npy -o out.jsonl --seed 1")[2]
    stack[3] /= 2
    np.save("stack.npy", stack)
    assert "stack.npy#3, but something has changed" in run("batch stack.npy -o out.jsonl")[2]
    assert "5 optimal, 4 kept" in run("batch stack.npy -o out.jsonl --redo-changed")[1]
    assert len(lines()) == 5


def test_batch_leaves_other_files_and_other_runs_alone(run):
    Path("notes.txt").write_text("precious")
    assert "is not a batch result" in run("batch cross.csv -o notes.txt")[2]
    assert Path("notes.txt").read_text() == "precious"
    with Journal(Path("out.jsonl")):
        assert "another batch is writing" in run("batch cross.csv -o out.jsonl")[2]


def problem_in(result):
    """Without its details, which are the columns that today's flags give no role."""
    return json.loads(result[1])["problem"] | {"details": None}


@pytest.mark.filterwarnings("ignore::mtsp_gpu.InputWarning")
@pytest.mark.parametrize(
    "flags",
    [
        "--service 30 --max-length 90 --min-stops 2 --max-stops 3 --objective minsum --open",
        "--service wait --groups zone --names code --metric manhattan --depot 1",
        "--service none --groups none",
        "--service wait --groups zone --depot centroid",
    ],
)
def test_every_field_of_a_saved_problem_carries_over(run, flags):
    Path("s.csv").write_text(
        "x,y,wait,zone,code\n" + "".join(f"{k * k % 7},{k},{k},z{k % 3},c{k}\n" for k in range(6))
    )
    solved = run(f"solve s.csv -m 2 --json -o r.json {flags}")
    for again in ("check s.csv r.json --json", "solve s.csv --initial r.json --json"):
        assert (run(again)[0], problem_in(run(again))) == (solved[0], problem_in(solved))


def test_a_broken_limit_stays_broken(run):
    assert run("solve cross.csv -m 3 --service 30 --max-length 90 -o r.json")[0] == 1
    assert run("check cross.csv r.json")[0] == 1


def test_no_output_replaces_an_input(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CROSS.encode())))
    assert "that is the input file" in run("solve - -o cross.csv")[2]
    assert Path("cross.csv").read_text() == CROSS
    Path("in").mkdir()
    Path("in/two.csv").write_text(CROSS)
    one = '{"instance": "monday", "coords": [[0, 0], [3, 4]]}'
    Path("in/one.json").write_text(one)
    assert run("batch in -o in/one.json")[0] == 2
    assert Path("in/one.json").read_text() == one
    assert run("batch in -o in/out.jsonl")[0] == run("batch in -o in/out.jsonl")[0] == 0


def test_a_result_is_replaced_only_by_another(run, monkeypatch):
    run("batch cross.csv -o out.jsonl")
    before = lines()
    for failing in ("--depot hmoe", "--method cga"):
        code, _, err = run(f"batch cross.csv -o out.jsonl --redo-changed {failing}")
        assert (code, lines()) == (1, before)
        assert "its earlier result stays" in err

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "append", interrupt)
        assert run("batch cross.csv -o out.jsonl --redo-changed -m 2")[0] == 130
    assert lines() == before
    run("batch cross.csv -o out.jsonl --redo-changed -m 2")
    assert [len(line["routes"]) for line in lines()] == [2]


def test_a_folder_resumes_under_any_path(run):
    Path("in").mkdir()
    Path("in/a.csv").write_text(CROSS)
    Path("in/broken.csv").write_text("x,y\n1,oops\n")
    np.save("in/b.npy", np.random.default_rng(0).random((2, 5, 2)))
    run("batch in -o out.jsonl")
    Path("link").symlink_to("in")
    for path in (Path("in").resolve(), "link", "in/../in link/a.csv"):
        assert "3 kept" in run(f"batch {path} -o out.jsonl")[1]
    Path("in").rename("moved")
    assert "3 kept" in run("batch moved -o out.jsonl")[1]
    assert len(lines()) == 4
    Path("in").mkdir()
    Path("in/a.csv").write_text(CROSS)
    assert "kept" not in run("batch moved/a.csv -o out.jsonl")[1]


def test_the_journal_is_locked_where_there_is_no_flock(run, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    with Journal(Path("out.jsonl")):
        assert "another batch is writing" in run("batch cross.csv -o out.jsonl")[2]
    assert run("batch cross.csv -o out.jsonl")[0] == 0


@pytest.mark.slow
def test_after_ctrl_c_the_process_does_not_wait_for_the_compiler(tmp_path):
    code = """
import os, signal, threading, jax.stages
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits SIG_IGN.
def never_ends(*_, **__):
    threading.Thread(target=threading.Event().wait, daemon=False).start()
    os.kill(os.getpid(), signal.SIGINT) if once.acquire(blocking=False) else None
    threading.Event().wait()
once, jax.stages.Lowered.compile = threading.Lock(), never_ends
from mtsp_gpu.cli import process
process()
"""
    np.save(tmp_path / "a.npy", np.random.default_rng(0).random((20, 2)))
    flags = "solve a.npy -m 2 --backend jax -o a.json --set breeding=false --set exchanges=false"
    done = subprocess.run(
        [sys.executable, "-c", code, *flags.split()],
        cwd=tmp_path,
        env=os.environ | {"MTSP_GPU_CACHE": ""},
        capture_output=True,
        timeout=120,
    )
    assert (done.returncode, b"Traceback" in done.stderr) == (130, False)
    assert mtsp.load(tmp_path / "a.json").status == "interrupted"


def test_warm_takes_the_inputs_and_flags_of_solve_and_batch(run, monkeypatch):
    asked = []

    def warm(problems, method, *, batch, **_):
        asked.append(([(own.stop_count, own.closed) for own in problems], batch))
        return 1

    monkeypatch.setattr(mtsp, "warm", warm)
    np.save("stack.npy", np.zeros((2, 5, 2)))
    assert run("warm cross.csv --stops 200 -m 2 --open -t 5")[0] == run("warm stack.npy")[0] == 0
    assert asked == [
        ([(4, False), (200, False)], False),
        *(([(4, True)] * 2, use) for use in (False, True)),
    ]
    assert "--stops N" in run("warm")[2]


def test_the_self_test_notices_a_backend_that_disagrees(run, monkeypatch):
    monkeypatch.setattr("mtsp_gpu.batch.self_test._SECONDS", 1)
    monkeypatch.setattr("mtsp_gpu.cli.machine.BACKENDS", ("auto", "numpy"))
    code, out, _ = run("devices --check")
    assert (code, "agrees with NumPy" in out, "trials a second" in out) == (0, True, True)
    monkeypatch.setattr(
        "mtsp_gpu.batch.self_test.NumpyBackend",
        type(
            "Off",
            (NumpyBackend,),
            {"cumsum": lambda _, a, axis: np.cumsum(a * (1 + (a.dtype == "f4")), axis, a.dtype)},
        ),
    )
    code, out, _ = run("devices --check")
    assert (code, "DISAGREES" in out) == (1, True)


def test_the_rules_have_flags_and_check_remembers_them(run):
    Path("s.csv").write_text(
        "name,lat,lon,service (min),demand,who\n"
        + "".join(f"s{k},50.0{k * k % 7},8.0{k},5,{k},{'Bo' * (k == 2)}\n" for k in range(7))
    )
    code, out, _ = run(
        "solve s.csv --speed 30km/h,15km/h --end s6,none --capacity 12,9 --max-length 2h,none "
        "--min-stops 0,1 --salesman-names Ann,Bo --allowed who -o r.json -o r.csv -o r.png"
    )
    solution = mtsp.load("r.json")
    problem = solution.problem
    assert (code, problem.speed, problem.max_length) == (0, (0.5, 0.25), (120, None))
    assert (problem.end, 2 in solution.routes[1]) == ((6, None), True)
    assert re.search(r"Ann +\d +\d+ of \d+ +[\d.]+ km +[\d.]+ min  s0 > .* > s6\n", out)
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    assert run("check s.csv r.json -q -o again.json")[::2] == (0, "")
    assert mtsp.load("again.json").problem == problem
    assert run("check r.json r.csv")[0] == 0


def test_replanning_from_a_file_whose_rows_have_moved(run):
    Path("fleet.csv").write_text("name,speed\nAnn,1\nBo,3\n")
    run("solve cross.csv --fleet fleet.csv --depot west -o r.json -o r.csv")
    Path("new.csv").write_text("name,x,y\nfar,9,9\nwest,-10,0\nnorth,0,10\nhome,0,0\neast,10,0\n")
    problem = problem_in(run("solve new.csv --initial r.json --json"))
    assert (problem["depot"], problem["speed"], problem["names"][0]) == (1, [1, 3], "far")
    assert run("solve new.csv --initial r.csv --depot west")[0] == 0
    assert run("check new.csv r.json")[0] == 1
    assert "that is the input" in run("solve cross.csv --fleet fleet.csv -o fleet.csv")[2]


def test_the_fewest_salesmen(run):
    code, out, _ = run("solve cross.csv -m fewest --max-stops 3 --max-length 35")
    assert (code, "2 salesmen are the fewest: it is proven" in out) == (0, True)
    for _ in range(2):
        assert run("batch cross.csv -m fewest --max-length 34 --speed 1 -o out.jsonl")[0] == 0
    (solution,) = mtsp.load_batch("out.jsonl").values()
    assert (len(lines()), solution.least_salesmen, solution.arrivals) == (1, 4, [[10]] * 4)


@pytest.mark.parametrize(
    "command", ["solve", "batch", "check", "cluster", "plot", "warm", "devices"]
)
def test_each_help_has_an_example_that_parses(run, command):
    example = re.search(r"example:\n  mtsp-gpu (.*)", run(f"{command} --help")[1])[1]
    assert parser().parse_args(example.split()).run[1] == command
