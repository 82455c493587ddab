"""Batches that a release began, when it read their files in another way."""

import json
from pathlib import Path

import pytest

import mtsp_gpu as mtsp

BATCH = "batch in -o out.jsonl --backend numpy"


def stops(pinned):
    rows = zip(("Y,0,0", "A,4,1", "B,7,5", "C,2,8", "D,-3,6"), pinned.split("|"), strict=True)
    return "name,x,y,pinned\n" + "\n".join(map(",".join, rows))


@pytest.mark.parametrize(
    ("pinned", "as_released", "longest"),
    [("0|1|0|1|0", "pinned", 25.3604), ("|1||0|1", "none", 20.3396)],
)
def test_a_batch_reads_zeros_and_ones_as_it_began(run, pinned, as_released, longest):
    Path("in").mkdir()
    Path("in/a.csv").write_text(stops(pinned))
    run(f"{BATCH} -m 2 --allowed {as_released}")
    Path("in/b.csv").write_text(stops(pinned))
    code, out, err = run(f"{BATCH} -m 2")
    assert (code, "1 kept" in out, "goes on in that way" in err) == (0, True, True)
    found = [own.longest for own in mtsp.load_batch("out.jsonl").values()]
    assert found == pytest.approx([longest] * 2, abs=1e-4)
    assert "kept" not in run(f"{BATCH} -m 2 --redo-changed")[1]


@pytest.mark.parametrize("as_released", ["--min-stops 1", "-m 1"])
def test_a_result_that_was_wrong_is_refused_with_the_reason(run, as_released):
    Path("in").mkdir()
    data = {"distance_matrix": [[0, 4, 5], [4, 0, 2], [5, 2, 0]], "num_vehicles": 2}
    Path("in/a.json").write_text(json.dumps(data))
    run(f"{BATCH} {as_released}")
    code, _, err = run(BATCH)
    assert (code, f"({as_released} goes on in that way)" in err) == (2, True)


def test_a_batch_names_what_is_unused_once_the_fleet_is_read(run):
    Path("in").write_text("x,y,skills\n0,0,\n1,1,cold\n2,0,")
    Path("fleet.csv").write_text("name,skills,colour\nAnn,cold,red\nBo,,blue")
    assert run(f"{BATCH} --fleet fleet.csv")[2].endswith("not used: the fleet's colour\n")
