import warnings
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import mtsp_gpu as mtsp

PLACES = pd.DataFrame(
    {
        "id": [7, 3, 9, 4],
        "name": ["Yard", "Mill", "Farm", "Quay"],
        "lon": [8.0, 8.5, 8.25, 8.125],
        "lat": [50.0, 50.5, 50.25, 49.5],
        "x": [0.1, 1.2, 2.3, 3.4],
        "y": [5.0, 1.0, 7.0, 2.0],
        "group": [None, "a", "a", "b"],
        "is_depot": [False, False, False, True],
        "service": pd.to_timedelta([0, 5, 10, 1500], "min"),
    }
)
TABLE = np.array([[0, 1, 2, 3], [4, 0, 5, 6], [7, 8, 0, 9], [10, 11, 12, 0]])


def with_warnings(build):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return build(), [str(warning.message).split(": ", 1)[1] for warning in caught]


@pytest.mark.parametrize(
    "columns",
    [
        "lon lat",
        "id x y",
        "name y x",
        "name lon lat group is_depot",
        "x y service",
        " ".join(PLACES),
    ],
)
def test_a_frame_gives_what_its_csv_gives(read, columns):
    frame = PLACES[columns.split()]
    assert with_warnings(lambda: mtsp.Problem(frame, 2)) == with_warnings(
        lambda: read(frame.to_csv(index=False), salesmen=2)
    )


def test_labels_decide_and_given_keywords_win():
    for frame in (PLACES[["lon", "lat"]], PLACES[["lat", "lon"]].set_axis(["y", "x"], axis=1)):
        assert mtsp.Problem(frame, metric="haversine").coords[1].tolist() == [50.5, 8.5]
    frame = PLACES.drop(columns="service")
    given = mtsp.Problem(frame, metric="euclidean", depot=0, groups=None, names=list("abcd"))
    assert (given.metric, given.depot, given.groups, given.name(1)) == ("euclidean", 0, None, "b")
    assert mtsp.Problem(PLACES.set_index("name")[["x", "y"]], depot="Farm").depot == 2


@pytest.mark.parametrize("labels", [list("abcd"), [10, 20, 30, 40], range(4)], ids=str)
def test_a_matrix_goes_by_its_labels(labels):
    frame = pd.DataFrame(TABLE, labels, labels).iloc[:, [2, 0, 3, 1]]
    assert mtsp.Problem(matrix=frame).matrix.tolist() == TABLE.tolist()
    assert mtsp.Problem(matrix=frame.reset_index()).matrix.tolist() == TABLE.tolist()


@pytest.mark.parametrize(
    "five",
    [
        timedelta(minutes=5),
        np.timedelta64(5, "m"),
        PLACES.service[1],
        [timedelta(minutes=5)] * 4,
        PLACES.service * 0 + PLACES.service[1],
    ],
    ids=range(5),
)
def test_durations_are_seconds(five):
    with pytest.warns(mtsp.InputWarning, match="seconds"):
        assert mtsp.Problem(matrix=TABLE, service=five).service.tolist() == [300] * 4


def test_an_empty_row_does_not_shift_the_others():
    with pytest.raises(mtsp.InputError, match="row 1: the row is empty"):
        mtsp.Problem(pd.DataFrame({"x": [0, None, 2], "y": [0, None, 2]}))


NUMBERS = np.array([[10.0, 50.0, 0.0], [11.0, 51.5, 7.0], [12.5, 50.5, 3.0], [9.0, 49.0, 8.0]])


@pytest.mark.parametrize(
    ("labels", "axes", "warning"),
    [
        ("x y depth", 3, "depth is taken to be a third coordinate"),
        ("x y alt", 3, "alt is taken to be a third coordinate"),
        ("x y h", 3, "h is taken to be a third coordinate"),
        ("x y population", 2, "population is not taken to be a third coordinate"),
        ("x height", 2, "x, height are taken to be the coordinates"),
        ("age price", 2, "age, price are taken to be the coordinates"),
    ],
)
def test_a_frame_of_numbers_alone_is_still_coordinates(labels, axes, warning):
    frame = pd.DataFrame(NUMBERS[:, : len(labels.split())], columns=labels.split())
    problem, said = with_warnings(lambda: mtsp.Problem(frame))
    assert problem.coords.tolist() == NUMBERS[:, :axes].tolist()
    assert warning in said[0]


def test_x_and_y_on_the_globe_go_by_position_where_they_can():
    frame = pd.DataFrame(NUMBERS[:, :2], columns=["x", "y"])
    with pytest.warns(mtsp.InputWarning, match="x is taken to be the latitude"):
        assert mtsp.Problem(frame, metric="haversine").coords[0].tolist() == [10, 50]
    with pytest.warns(mtsp.InputWarning, match="y is taken to be the latitude"):
        assert mtsp.Problem(frame.add([100, 0]), metric="haversine").coords[0].tolist() == [50, 110]
