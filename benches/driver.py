"""Runs the release binary and reads what it writes, for the benchmarks in this folder."""

import csv
import gzip
import io
import json
import os
import subprocess
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

RELEASE = Path(__file__).resolve().parent.parent / "target" / "release" / "mmsb"


def read_table(path: Path) -> list[dict[str, str]]:
    with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as file:
        return list(csv.DictReader(file, delimiter="\t" if ".tsv" in path.name else ","))


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Path:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)
    return path


def edges_of(folder: Path) -> Path:
    return next(folder.glob("edges.*"))


def wait_for(process: subprocess.Popen[bytes]) -> float:
    """Waits for a process, and returns its peak memory in MB."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_maxrss / 1024


def show(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a Markdown table, each row as soon as it is ready."""
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.{4 if abs(cell) >= 1000 else 3}g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


@dataclass
class Fit:
    binary: Path
    folder: Path
    seconds: float
    megabytes: float

    def summary(self) -> Any:
        return json.loads((self.folder / "summary.json").read_text())

    def table(self, name: str) -> list[dict[str, str]]:
        return read_table(self.folder / name)

    def command(self, name: str, *arguments: object) -> str:
        line = [str(self.binary), name, str(self.folder), *map(str, arguments)]
        return subprocess.run(line, check=True, capture_output=True, text=True).stdout

    def scores(self, labels: Path) -> Any:
        return json.loads(self.command("evaluate", "--labels", labels, "--json"))

    def wrong(self, labels: Path) -> int:
        scores = self.scores(labels)
        return int(round(scores["nodes"] * (1 - scores["accuracy"])))

    def predict(self, *arguments: object) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO(self.command("predict", *arguments))))

    def seconds_a_pass(self) -> float:
        times = [0.0] + [float(row["seconds"]) for row in self.table("trace.csv")]
        gaps = sorted(after - before for before, after in zip(times, times[1:], strict=False))
        return gaps[len(gaps) // 2]


@dataclass
class Driver:
    binary: Path
    scratch: Path
    seed: int
    made: int = 0

    def path(self, suffix: str = "") -> Path:
        self.made += 1
        return self.scratch / f"{self.made}{suffix}"

    def start(self, *arguments: object) -> subprocess.Popen[bytes]:
        line = [str(self.binary), *map(str, arguments)]
        return subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def fit(self, edges: Path, options: str, *more: object) -> Fit:
        """Times a whole job, from the file to the output directory."""
        folder, began = self.path(), time.perf_counter()
        process = self.start("fit", edges, "-o", folder, "--seed", self.seed, *options.split(), *more)
        megabytes = wait_for(process)
        if process.returncode:
            raise RuntimeError(f"this failed: {process.args!r}")
        return Fit(self.binary, folder, time.perf_counter() - began, megabytes)

    def simulate(self, options: str) -> Path:
        folder = self.path()
        line = [str(self.binary), "simulate", "-o", str(folder), "--seed", str(self.seed), *options.split()]
        subprocess.run(line, check=True, capture_output=True)
        return folder
