"""A run's options and its rows."""

import csv
import platform
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean
from typing import Any, TypeVar

Item = TypeVar("Item")


def commit(checkout: Path = Path(__file__).parents[1]) -> str:
    """The commit that is checked out, marked if its code has been edited since."""

    def git(*arguments: str) -> str:
        return subprocess.check_output(
            ["git", *arguments], cwd=checkout, text=True, stderr=subprocess.DEVNULL
        ).strip()

    try:
        edited = git("status", "--porcelain", "--", "*.py")
        return git("rev-parse", "--short", "HEAD") + ("-edited" if edited else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def processor() -> str:
    """The processor's model. On Linux, ``platform`` gives only its architecture."""
    listing = Path("/proc/cpuinfo")
    text = listing.read_text() if listing.exists() else ""
    model = re.search(r"^model name\s*: (.+)", text, re.MULTILINE)
    return model[1] if model else platform.processor() or platform.machine()


@dataclass
class Run:
    """The command's flags, and the rows measured so far."""

    suite: str
    out: Path
    data: Path | None = None
    seeds: int = 1
    quick: bool = False
    only: Sequence[str] = ()
    budget: float = 1.0
    sample: int | None = None
    peers: Sequence[str] = ()
    peer_seconds: float | None = None
    backend: str = "jax"
    untimed: bool = False
    rows: list[dict[str, Any]] = field(default_factory=list)
    origin: dict[str, str] = field(
        default_factory=lambda: {"commit": commit(), "processor": processor()}
    )
    """Where the figures come from, as it was when the run began. It is saved with every row."""

    @property
    def each_seed(self) -> range:
        return range(1 if self.quick else self.seeds)

    def file(self, name: str) -> Path:
        if self.data is None or not (self.data / name).is_file():
            raise SystemExit(
                f"this suite needs --data, a folder with {name}; see docs/benchmarks.md"
            )
        return self.data / name

    def table(self, name: str) -> list[dict[str, str]]:
        with self.file(name).open(newline="") as file:
            return list(csv.DictReader(file))

    def chosen(self, rows: Iterable[dict[str, str]]) -> list[dict[str, str]]:
        """The rows, each with an instance and an m, that ``--only`` and ``--quick`` leave."""
        rows = [
            row
            for row in rows
            if not self.only or {row["instance"], f"{row['instance']}:{row['m']}"} & set(self.only)
        ]
        return rows[::5] if self.quick else rows

    def add(self, **row: Any) -> None:
        row = {
            name: float(f"{value:.8g}") if isinstance(value, float) else value
            for name, value in row.items()
        }
        self.rows.append(row)
        print("  ".join(f"{name}={value}" for name, value in row.items()), flush=True)

    def summarise(self, by: str, *columns: str) -> None:
        groups = defaultdict(list)
        for row in self.rows:
            groups[row[by]].append(row)
        for label, rows in groups.items():
            found = {
                column: [row[column] for row in rows if row.get(column) is not None]
                for column in columns
            }
            figures = "; ".join(
                f"{column} mean {mean(values):.4f}, worst {max(values):.4f}"
                + f" (of {len(values)} runs)" * (len(values) < len(rows))
                for column, values in found.items()
                if values
            )
            count = f"{len(rows)} runs"
            if any("feasible" in row for row in rows):
                count += f", {sum(not row['feasible'] for row in rows)} of them infeasible"
            print(f"{by} {label}: {count}; {figures}")

    def save(self) -> None:
        if not self.rows:
            return
        self.out.mkdir(parents=True, exist_ok=True)
        path = self.out / f"{self.name}.csv"
        rows = [row | self.origin for row in self.rows]
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(
                file,
                list(dict.fromkeys(name for row in (*self.rows, self.origin) for name in row)),
                lineterminator="\n",
            )
            writer.writeheader()
            writer.writerows(rows)
        print(f"wrote {path} ({platform.machine()}, Python {platform.python_version()})")

    @property
    def name(self) -> str:
        parts = [self.suite, *self.peers, *([f"x{self.budget:g}"] if self.budget != 1 else [])]
        parts += [f"sample{self.sample}"] if self.sample else []
        parts += ["untimed"] if self.untimed else []
        return "-".join(parts + ([f"{self.peer_seconds:g}s"] if self.peer_seconds else []))


def above(value: float, reference: float) -> float:
    """In per cent."""
    return 100 * (value / reference - 1)
