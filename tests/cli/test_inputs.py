import pytest

from mtsp_gpu.cli import inputs
from mtsp_gpu.cli.arguments import parser


@pytest.mark.parametrize(
    ("flags", "columns"),
    [
        ("--z-column none --x-column 2", {"z": None, "x": "2"}),
        ("--service none --demand none", {"service": None, "demand": None}),
        ("--allowed none --groups none --names none", dict.fromkeys(("allowed", "group", "name"))),
        ("--service 5min --demand kg", {"demand": "kg"}),
    ],
)
def test_none_gives_a_role_to_no_column(flags, columns):
    assert inputs.hints(parser().parse_args(["solve", "a.csv", *flags.split()])).columns == columns
