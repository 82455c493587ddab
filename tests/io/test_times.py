"""Times and windows in every spelling, and the rules that count only on request."""

from datetime import datetime, time, timedelta

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.io import reader
from mtsp_gpu.io.reading import Hints, Loads, Offer, Origin, Reading
from mtsp_gpu.model.units import Quantity

PLACES = {"coords": [(0, 0), (3, 4), (6, 8)]}
INF = np.inf


def built(reading=None, hints=None, **given):
    return reader.build(Origin("day", hints), reading or Reading(dict(PLACES), ""), given)


@pytest.mark.parametrize(
    ("spelled", "minutes", "clock"),
    [
        *[
            (own, (510, 1020), "00:00")
            for own in (
                "08:30-17:00",
                "8:30 – 17:00",
                "8:30am to 5pm",
                "8:30 AM - 5:00 PM",
                "8.30 Uhr bis 17 Uhr",
                "8h30-17h00",
                "0830-1700",
                "08:30:00/17:00:00",
                "from 8:30 until 17:00",
                "['08:30', '17:00']",
                ("08:30", "17:00"),
                (time(8, 30), time(17)),
            )
        ],
        ("9-5pm", (540, 1020), "00:00"),
        ("1-5pm", (780, 1020), "00:00"),
        ("12am-12pm", (0, 720), "00:00"),
        ("22:00-06:00", (1320, 1800), "00:00"),
        (("08:00", "1900-01-01 00:00:00"), (480, 1440), "00:00"),
        (("1899-12-30 00:00:00", "1 day, 2:00:00"), (0, 1560), "00:00"),
        ("12:00", (0, 720), "00:00"),
        ("before 12:00", (0, 720), "00:00"),
        ("after 12:00", (720, INF), "00:00"),
        ("12:00-", (720, INF), "00:00"),
        ("8-12h", (480, 720), None),
        ("28800s-43200s", (480, 720), None),
        ("[480, 720]", (480, 720), None),
        ("480-720", (480, 720), None),
        ((None, timedelta(hours=2)), (0, 120), None),
        ("2022-03-17T9:00:00/2022-03-18T10:00:00", (540, 2040), "2022-03-17T00:00:00"),
        ("2022-03-17 09:00-10:00", (540, 600), "2022-03-17T00:00:00"),
        ("17.03.2022 09:00 - 17.03.2022 10:00", (540, 600), "2022-03-17T00:00:00"),
        (("17-Mar-2022 9:00", "March 17, 2022 10 am"), (540, 600), "2022-03-17T00:00:00"),
        (("3/17/2022 9:00 AM", "3/17/2022"), (540, 1440), "2022-03-17T00:00:00"),
        (
            ("2022-03-17T09:00:00+01:00", "2022-03-17T09:00:00Z"),
            (540, 600),
            "2022-03-17T00:00:00+01:00",
        ),
        ((datetime(2022, 3, 17, 9), None), (540, INF), "2022-03-17T00:00:00"),
        (np.array(["2022-03-17T09", "2022-03-17T10"], "M8[ns]"), (540, 600), "2022-03-17T00:00:00"),
    ],
)
def test_every_spelling(spelled, minutes, clock):
    problem = built(hours=spelled, distance_unit="min")
    assert (problem.hours, problem.clock) == (pytest.approx(minutes), clock)


def test_windows_and_hours_share_one_clock_and_the_unit_of_the_lengths():
    window = [None, "2022-03-17 09:00-10:30", (None, "2022-03-17 12:00")]
    problem = built(window=window, hours="08:00-17:00", speed="30km/h", distance_unit="km")
    assert problem.window == pytest.approx(np.array([(0, INF), (9, 10.5), (0, 12)]))
    assert (problem.hours, problem.time_unit) == (pytest.approx((8, 17)), "h")
    later = built(hours="06:00-17:00", clock="2022-03-17 07:00", distance_unit="min")
    assert (later.hours, later.clock) == ((0, 600), "2022-03-17T07:00:00")


@pytest.mark.parametrize(
    ("early", "hours"),
    [("00:30-02:00", (24.5, 26)), ("before 02:00", (0, 26)), ("after 01:00", (25, INF))],
)
@pytest.mark.parametrize(
    ("depot", "shift"),
    [
        (None, "22:00-06:00"),
        (None, ["08:00-17:00", "22:00-06:00"]),
        (None, Quantity(np.array([1320, 1800]), "min")),
        ("22:00-06:00", None),
    ],
)
def test_a_night_shift_meets_the_early_windows_on_the_next_day(early, hours, depot, shift):
    with pytest.warns(mtsp.InputWarning, match="1 of the windows are taken to be on the next day"):
        problem = built(window=[depot, early, "22:00-23:00"], hours=shift, distance_unit="h")
    assert problem.window[1:] == pytest.approx(np.array([hours, (22, 23)]))


@pytest.mark.parametrize(
    ("early", "shift"),
    [
        ("01:00-02:00", "08:00-24:00"),
        ("01:00-02:00", "22:00-00:30"),
        ("01:00-02:00", "after 22:00"),
        ("01:00-02:00", ["00:00-08:00", "22:00-06:00"]),
        ("2022-03-17 01:00-02:00", "22:00-06:00"),
        ("1-2h", "22:00-06:00"),
    ],
)
def test_other_early_windows_stay_on_their_day(early, shift):
    problem = built(window=[None, early, None], hours=shift, distance_unit="h")
    assert problem.window[1] == pytest.approx((1, 2))


def test_a_second_window_is_named():
    with pytest.warns(mtsp.InputWarning, match="second window"):
        problem = built(hours="08:00-12:00; 14:00-18:00", distance_unit="h")
    assert problem.hours == pytest.approx((8, 12))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"hours": "08:00-17:00", "distance_unit": None}, "hours is a time.*give a speed"),
        ({"hours": "mornings"}, "hours: 'mornings' is not a window"),
        ({"hours": "08:61-17:00"}, "is not a window"),
        ({"hours": "03/04/2022 09:00-10:00"}, "day or the month first"),
        ({"window": ["08:00-09:00", "480-500", None]}, "mixes times on the clock"),
        ({"hours": "06:00-06:30", "clock": "2022-03-17 07:00"}, "before the clock starts"),
        ({"hours": "08:00-17:00", "clock": "soon"}, "clock must be"),
        ({"window": "file"}, "names no window"),
    ],
)
def test_bad_times_are_refused(given, message):
    with pytest.raises(mtsp.InputError, match=message):
        built(**{"distance_unit": "min"} | given)


def test_an_offer_counts_only_on_request():
    offers = {
        "hours": Offer.of("the shift", hours=Quantity((1, 2), "h")),
        "pairs": Offer.of("shipments", pairs=[(1, 2)], demand=[0, 3, 0]),
    }
    loads = Loads("demands", lambda: [0, 1, 1], lambda: 5)
    reading = Reading(PLACES | {"distance_unit": "min"}, "", loads=loads, on_request=offers)
    with pytest.warns(mtsp.InputWarning, match="the shift .*--hours file.*shipments.*--rules file"):
        assert not built(reading).timed
    with pytest.warns(mtsp.InputWarning, match="shipments"):
        one = built(reading, hours="file")
    assert (one.hours, one.pairs, one.capacity) == ((60, 120), None, None)
    every = built(reading, Hints(all_rules=True))
    assert (every.hours, every.pairs, every.capacity) == ((60, 120), ((1, 2),), 5)
    assert every.demand.tolist() == [0, 3, 0]
    assert built(reading, Hints(all_rules=True), hours=None).hours is None
