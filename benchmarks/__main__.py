"""One command per suite. Each prints a summary and writes its raw rows as CSV."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import (
    batches,
    cases,
    fleets,
    h100,
    host,
    papers,
    parts,
    race,
    records,
    samples,
    scaling,
    scarce,
    sequences,
    simulated_race,
    wall,
)
from benchmarks.report import Run

SUITES: dict[str, Callable[[Run], None]] = {
    **{name: partial(records.run, name) for name in cases.SUITES},
    **papers.SUITES,
    **sequences.SUITES,
    "hcvrp": samples.hcvrp,
    "mpdp": samples.mpdp,
    "batch": batches.quality,
    "batch-scale": batches.scale,
    "batch-tiny": batches.tiny,
    "planted": fleets.planted,
    "speeds": fleets.speeds,
    "scarce": scarce.run,
    "ablation": parts.ablation,
    "width": parts.width,
    "sizes": scaling.sizes,
    "cores": scaling.cores,
    "wall": wall.run,
    "wall-windows": wall.with_windows,
    "race": race.run,
    "host": host.run,
    "h100": h100.run,
    "simulated": simulated_race.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--data", type=Path, help="a folder with tsplib/, atsp/ and records/")
    parser.add_argument("--seeds", type=int, default=3, help="runs per case")
    parser.add_argument("--quick", action="store_true", help="one seed, and a fifth of the cases")
    parser.add_argument(
        "--only",
        nargs="+",
        default=[],
        metavar="NAME",
        help="instances, such as rat783 or rat783:5",
    )
    parser.add_argument("--budget", type=float, default=1.0, help="multiplies every time limit")
    parser.add_argument(
        "--sample", type=int, help="instances for each row of hcvrp (128) or mpdp (20); at least 4"
    )
    parser.add_argument(
        "--peers",
        nargs="+",
        default=[],
        choices=("lkh", "ortools", "pyvrp"),
        help="needs the bench extra",
    )
    parser.add_argument(
        "--peer-seconds", type=float, help="the peers' time, if not the same as ours"
    )
    parser.add_argument(
        "--backend",
        default="jax",
        help="one that is named does not count its start-up; `wall` uses auto",
    )
    parser.add_argument(
        "--untimed",
        action="store_true",
        help="for the published methods: leave out all that depends on the clock",
    )
    parser.add_argument("--out", type=Path, default=Path("benchmarks/results"))
    flags = vars(parser.parse_args())
    run = Run(**flags)
    try:
        SUITES[run.suite](run)
    finally:
        run.save()


if __name__ == "__main__":
    main()
