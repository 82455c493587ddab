"""The command's flags. Those that mirror a keyword of the API have its name."""

import argparse
from typing import Any, NoReturn

from mtsp_gpu import __version__
from mtsp_gpu.backends import BACKENDS
from mtsp_gpu.cli.terminal import BAD_INPUT
from mtsp_gpu.clustering import CLUSTERINGS
from mtsp_gpu.io.positions import BASES
from mtsp_gpu.io.reader import LAYOUTS
from mtsp_gpu.io.tabular.fleets import ROLES as FLEET_ROLES
from mtsp_gpu.io.tabular.headings import ROLES
from mtsp_gpu.methods import METHODS
from mtsp_gpu.model.units import DIMENSIONS
from mtsp_gpu.problem import OBJECTIVES, PER_SALESMAN
from mtsp_gpu.support.text import printable

_FILE = "a table, XLSX, JSON, GeoJSON, GPX, KML, TSPLIB, .npy and more; - for standard input"
_EXAMPLES = {
    "solve": "stops.csv -m 4 --speed 30km/h -t 10 -o routes.xlsx -o routes.html",
    "batch": "days/ -m 4 -t 60 -o results.jsonl",
    "check": "stops.csv routes.json --max-stops 45",
    "cluster": "stops.csv -m 4 -o clusters.csv",
    "plot": "routes.json -o routes.png",
    "warm": "--stops 1000 -m 5",
    "devices": "--check",
}
_ROUTES = "routes: our .json, .csv, .xlsx, .gpx or .geojson, or a TSPLIB or LKH tour"
LISTED = tuple(name for name in PER_SALESMAN if name not in BASES)
"""The keywords whose flags take one amount, or one for each salesman with commas."""
_HELP = {
    "speed": "such as 30km/h; a route's length is then its time",
    "capacity": "such as 40 or 1.5t, or file for the file's own",
    "min_stops": "0 lets salesmen idle (default: 1)",
    "max_length": "service included; such as 90 or, with a speed, 8h",
    "max_distance": "travel alone, whatever the speed and service; such as 80km, or file",
    "fixed_cost": "added to the total for each salesman who goes out; needs --objective minsum",
    "reload": "lets a salesman fetch a new load at his depot, in this time; such as 0 or 15min",
}
_EXIT_CODES = (
    "exit codes:\n  0 done; 1 a limit is broken or an instance failed; 2 bad input; 130 interrupted"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"mtsp-gpu: error: {printable(message)} (see {self.prog} --help)\n")


def _epilog(command: str) -> str:
    return f"example:\n  mtsp-gpu {command} {_EXAMPLES[command]}\n\n{_EXIT_CODES}"


def _salesmen(text: str) -> int | str:
    try:
        return text if text == "fewest" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or fewest; got {text!r}") from None


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="mtsp-gpu",
        description="Share stops among several salesmen.",
        epilog=_epilog("solve"),
        allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"mtsp-gpu {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        own = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=_epilog(name),
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        own.set_defaults(run=(module, name))
        if name != "plot":
            own.add_argument(
                "--json",
                action="store_true",
                help="print JSON, and nothing else, on standard output",
            )
        own.add_argument("-q", "--quiet", action="store_true", help="no progress bar and no notes")
        return own

    solve = command("solve", "commands", "find routes for one problem")
    solve.add_argument("file", help=_FILE)
    solve.add_argument(
        "--initial", metavar="FILE", help=f"start from these {_ROUTES}; new stops are inserted"
    )
    _outputs(solve)
    _search(solve, "seconds from the start of the command (default: to suit the size)")

    batch = command("batch", "batch", "solve many problems, and resume if stopped")
    batch.add_argument(
        "inputs", nargs="+", help="files, folders or globs; a file may hold many instances"
    )
    batch.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="append a JSON line per instance (default: standard output)",
    )
    batch.add_argument(
        "--redo-changed",
        action="store_true",
        help="replace results whose input or settings have changed",
    )
    batch.add_argument("--scheduler", metavar="ADDRESS", help="solve on this Dask cluster")
    _search(batch, "seconds for the whole batch")

    check = command("check", "commands", "verify and score routes")
    check.add_argument("file", help=_FILE)
    check.add_argument("solution", help=_ROUTES)
    _outputs(check)

    cluster = command("cluster", "commands", "share the stops out without routing them")
    cluster.add_argument("file", help=_FILE)
    cluster.add_argument("--method", choices=CLUSTERINGS, default="factor")
    cluster.add_argument(
        "-o", "--output", metavar="FILE", help="write the clusters as .csv or .json"
    )
    _engine(cluster)

    plot = command("plot", "commands", "draw a saved solution")
    plot.add_argument("file", help="a solution saved as JSON, or a problem if routes follow")
    plot.add_argument("solution", nargs="?", help=_ROUTES)
    plot.add_argument(
        "-o",
        "--output",
        "--plot",
        metavar="FILE",
        action="append",
        required=True,
        help=".png, .svg, .pdf or .html",
    )

    warm = command("warm", "machine", "compile ahead of time, so that the first run is fast too")
    warm.add_argument("inputs", nargs="*", help="files, folders or globs like those to be solved")
    warm.add_argument(
        "--stops", type=int, nargs="+", default=[], metavar="N", help="in place of files"
    )
    warm.add_argument(
        "--for",
        dest="use",
        choices=("solve", "batch"),
        help="default: solve, and batch too if an input holds several instances",
    )
    _search(warm, "accepted, and has no effect")

    devices = command("devices", "machine", "list the backends and what they would run on")
    devices.add_argument(
        "--check", action="store_true", help="test and time each, for a report to send us"
    )
    for reads_problems in (solve, batch, check, cluster, plot, warm):
        _problem(reads_problems)
    return top


def _outputs(command: Any) -> None:
    group = command.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        action="append",
        default=[],
        help=".json, .csv, .xlsx, .gpx, .geojson, .waypoints, .tour or a picture; may be repeated",
    )
    group.add_argument(
        "--plot",
        metavar="FILE",
        action="append",
        default=[],
        help=".png, .svg, .pdf or .html; may be repeated",
    )


def _engine(group: Any) -> None:
    group.add_argument("--seed", type=int, default=0, metavar="N")
    group.add_argument("--backend", choices=BACKENDS, default="auto")


def _search(command: Any, time_limit: str) -> None:
    group = command.add_argument_group("search")
    group.add_argument("-t", "--time-limit", type=float, metavar="SECONDS", help=time_limit)
    group.add_argument(
        "--iterations", type=int, metavar="N", help="generations; with a seed, the run repeats"
    )
    group.add_argument("--method", choices=METHODS, default="memetic")
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a setting of the method; may be repeated",
    )
    _engine(group)


def _problem(command: Any) -> None:
    group = command.add_argument_group("problem (each overrides the file)")
    group.add_argument(
        "-m", "--salesmen", type=_salesmen, metavar="N", help="a number (default: 1), or fewest"
    )
    group.add_argument(
        "--objective",
        choices=OBJECTIVES,
        help="the longest route (default), the total, or the last finishing time",
    )
    group.add_argument(
        "--depot",
        help="a row from 0 (default), a name, several with commas, a position such as 52.1,5.2, "
        "a file of places, centroid or none",
    )
    group.add_argument(
        "--open",
        "--no-closed",
        dest="closed",
        action="store_const",
        const=False,
        help="routes end at their last stop",
    )
    group.add_argument(
        "--closed", action="store_const", const=True, help="routes return to their start (default)"
    )
    group.add_argument(
        "--metric", help="euclidean, manhattan, haversine, or TSPLIB's: euc_2d, att, geo, ..."
    )
    group.add_argument(
        "--service", metavar="TIME", help="at every stop (5, 5min), or a column's heading, or none"
    )
    group.add_argument("--demand", metavar="COLUMN", help="or one number for every stop, or none")
    group.add_argument("--allowed", metavar="COLUMN", help="who may serve each stop, or none")
    group.add_argument(
        "--groups", metavar="COLUMN", help="the column of the groups' labels, or none"
    )
    group.add_argument("--names", metavar="COLUMN", help="the column of the names, or none")
    group.add_argument(
        "--window", metavar="FROM-TO", help="of every row (09:00-12:00), a column, file or none"
    )
    group.add_argument(
        "--prize", help="lets stops be left out: 1 serves as many as fit; a column, file or none"
    )
    group.add_argument(
        "--pairs", metavar="A:B,C:D", help="stops that one salesman serves in order; file or none"
    )
    group.add_argument(
        "--visit", metavar="NAMES", help="in a graph, the only stops: with commas, or in a file"
    )
    group.add_argument(
        "--rules",
        choices=("file",),
        help="every rule in the file and the fleet: capacity, windows, prizes, pairs, costs",
    )
    group.add_argument(
        "--distance-unit", metavar="UNIT", help="of the file: m, km, mi, s, min, ..."
    )
    group.add_argument("--time-unit", metavar="UNIT", help="of the results: s, min or h")
    group.add_argument(
        "--clock", metavar="MOMENT", help="when time 0 is: 00:00, or a date and time"
    )

    group = command.add_argument_group("salesmen (one value for all, or one each with commas)")
    group.add_argument("--fleet", metavar="FILE", help="a table with a row per salesman")
    group.add_argument("--salesman-names", metavar="NAMES")
    group.add_argument("--end", help="the row, name, position or file where a route finishes")
    group.add_argument("--hours", metavar="FROM-TO", help="such as 08:00-17:00, or file")
    for name in LISTED:
        metavar = DIMENSIONS.get(name, "n").upper()
        group.add_argument(f"--{name.replace('_', '-')}", metavar=metavar, help=_HELP.get(name))

    group = command.add_argument_group(
        "reading (only where the guess is wrong; a column is a heading, a number from 1 or none)"
    )
    for role in ROLES:
        aliases = ["--matrix"] * (role == "distance")
        group.add_argument(
            f"--{role.replace('_', '-')}-column",
            *aliases,
            metavar="COLUMN",
            help="or the key of a matrix" if aliases else None,
        )
    group.add_argument(
        "--fleet-column",
        action="append",
        default=[],
        metavar="ROLE=COLUMN",
        help=f"may be repeated; the roles are {', '.join(FLEET_ROLES)}",
    )
    group.add_argument(
        "--fleet-sheet", metavar="SHEET", help="in the workbook of the fleet or the stops"
    )
    group.add_argument("--layout", choices=LAYOUTS)
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    group.add_argument("--encoding", help="such as cp1250")
    group.add_argument("--sheet", help="of a workbook")
