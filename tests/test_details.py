"""The input's other columns travel with a problem, and change nothing about it."""

import pickle

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.batch.journal import fingerprint

PLACES = [(0, 0), (1, 0), (0, 2)]
PLAIN = mtsp.Problem(PLACES)
DETAILED = PLAIN.replace(details={"address": [None, "1 High St", np.nan], "floor": [0, 1, 2]})
TEXTS = {"address": ("", "1 High St", ""), "floor": ("0", "1", "2")}


def test_details_are_texts_that_do_not_count():
    assert DETAILED.details == TEXTS
    assert (DETAILED, fingerprint(DETAILED)) == (PLAIN, fingerprint(PLAIN))


def test_details_survive_copies_and_storage(tmp_path):
    assert DETAILED.replace(closed=False).details == TEXTS
    assert DETAILED.replace(depot="centroid").details["floor"] == ("0", "1", "2", "")
    assert pickle.loads(pickle.dumps(DETAILED)).details == TEXTS
    mtsp.evaluate(DETAILED, [[1, 2]]).save(tmp_path / "day.json")
    assert mtsp.load(tmp_path / "day.json").problem.details == TEXTS


def test_other_rows_and_older_pickles_have_no_details():
    assert DETAILED.replace(coords=PLACES[:2]).details is None
    older = object.__new__(mtsp.Problem)
    older.__setstate__({name: own for name, own in PLAIN.keywords().items() if name != "details"})
    assert older.replace(closed=False).details is None


@pytest.mark.parametrize(
    ("details", "cause"),
    [(["a", "b", "c"], "must map each heading"), ({"note": ["a"]}, "'note'.* 1 entries for 3")],
)
def test_bad_details_are_refused(details, cause):
    with pytest.raises(mtsp.InputError, match=cause):
        PLAIN.replace(details=details)
