"""What two modes, covariates and time cost: whole jobs, beside a plain one of the same size."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

from driver import RELEASE, Driver, Fit, edges_of, show

GROUPS = 16
Row = tuple[str, float, float, float, float]


def quickest(driver: Driver, runs: int, jobs: dict[str, tuple[Path, str]]) -> Iterator[Row]:
    """Takes the jobs in turns, and compares the quickest run of each with that of the first job."""
    fits: dict[str, list[Fit]] = {name: [] for name in jobs}
    for _ in range(runs):
        for name, (folder, options) in jobs.items():
            fits[name].append(driver.fit(edges_of(folder), options))

    best = {name: min(each, key=lambda fit: fit.seconds) for name, each in fits.items()}
    first = next(iter(best.values()))
    for name, fit in best.items():
        yield name, fit.seconds, fit.seconds / first.seconds, fit.megabytes, fit.megabytes / first.megabytes


def five_covariates(folder: Path) -> str:
    """Adds a category and a number that say nothing to the three planted attributes."""
    header, *rows = (folder / "nodes.csv").read_text().splitlines()
    more = (f"{row},site{place * 7919 % 5},{place * 104729 % 1000 / 10}\n" for place, row in enumerate(rows))
    (folder / "five.csv").write_text(f"{header},site,age\n" + "".join(more))
    return f"--nodes {folder / 'five.csv'} --covariates kind,score,noise,site,age"


def two_modes(driver: Driver, nodes: int, runs: int) -> Iterator[Row]:
    given = f"-k {GROUPS}"
    plain = driver.simulate(f"--nodes {nodes} {given}")
    sides = driver.simulate(f"--nodes {nodes // 2} --targets {nodes // 2} {given}x{GROUPS}")
    return quickest(driver, runs, {"one mode": (plain, given), "two modes": (sides, f"--two-mode {given}")})


def covariates(driver: Driver, nodes: int, runs: int) -> Iterator[Row]:
    """The effects make groups unequal, which adds about a quarter to the degree."""
    given = f"-k {GROUPS}"
    folder = driver.simulate(f"--nodes {nodes} {given} --degree 16 --effect 1")
    jobs = {"no covariates": (folder, given), "five covariates": (folder, f"{given} {five_covariates(folder)}")}
    return quickest(driver, runs, jobs)


def over_time(driver: Driver, nodes: int, runs: int) -> Iterator[Row]:
    def job(steps: int) -> tuple[Path, str]:
        return driver.simulate(f"--nodes {nodes} -k {GROUPS} --degree 10 --steps {steps}"), f"-k {GROUPS} --time time"

    return quickest(driver, runs, {f"{steps} steps": job(steps) for steps in (2, 20)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=RELEASE)
    parser.add_argument("--nodes", type=int, default=1_000_000, help="with ten times the links; 0 leaves these out")
    parser.add_argument("--timed-nodes", type=int, default=100_000, help="with five times the links at each step")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        driver = Driver(arguments.binary, Path(scratch), arguments.seed)
        # A child's peak memory is at least its parent's, so the part that reads a table here comes last.
        parts = [(over_time, arguments.timed_nodes), (two_modes, arguments.nodes), (covariates, arguments.nodes)]
        rows = (row for part, nodes in parts if nodes for row in part(driver, nodes, arguments.runs))
        show(["job", "seconds", "ratio", "MB", "ratio"], rows)


if __name__ == "__main__":
    main()
