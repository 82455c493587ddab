"""Notes below a table are left out by name, and a stop that lost its coordinates is no note."""

import pytest

import mtsp_gpu as mtsp

TABLE = "name,x,y,remark\nhome,0,0,gate\na,1,2,\nb,3,4,\nc,5,1,\n"


@pytest.mark.parametrize(
    "below",
    ["Source: survey,,,\n", "these were all measured last year,,,\n", "\nAnna,,,Monday\n"],
)
def test_a_note_is_left_out(read, below):
    with pytest.warns(mtsp.InputWarning, match="is not part of the table"):
        assert read(TABLE + below).names == ("home", "a", "b", "c")


@pytest.mark.parametrize("below", ["Anna,,,\n", "Anna,,,Monday\n"])
def test_a_last_stop_without_coordinates_is_refused(read, below):
    with pytest.raises(mtsp.InputError, match="6"):
        read(TABLE + below)


def test_a_note_is_left_out_below_only_two_rows(read):
    with pytest.warns(mtsp.InputWarning, match="is not part of the table"):
        assert read("name,x,y\nhome,0,0\na,1,2\nSource: survey,,\n").size == 2
