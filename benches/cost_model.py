"""What a sparse job costs each worker of a team: a part for its own links, and a part for the others' nodes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from containers import Caps, Usage
from driver import show

# The machines of a projection.
MACHINE = Caps(cores=16, megabits=10_000)
PROJECTED = [(10**8, 8), (10**8, 32), (10**9, 32), (10**9, 128)]


@dataclass
class Job:
    nodes: int
    links: int
    workers: int

    def terms(self) -> list[float]:
        return [self.links / self.workers, self.nodes * (1 - 1 / self.workers)]


@dataclass
class Run:
    job: Job
    seconds: float
    usage: Usage


@dataclass
class CostModel:
    # A row for each term, and a column for each figure of a Usage.
    rates: NDArray[np.float64]
    # The part of the time on the wire that no computing hides.
    waited: float

    @classmethod
    def fit(cls, runs: list[Run], caps: Caps) -> "CostModel":
        assert caps.cores and caps.megabits
        terms = np.array([run.job.terms() for run in runs])
        figures = np.array([list(vars(run.usage).values()) for run in runs])
        # Each run's relative error counts alike.
        weights = np.array([[run.job.workers**0.5] for run in runs])
        rates = np.linalg.lstsq(terms * weights, figures * weights, rcond=None)[0]

        idle = sum(run.seconds - run.usage.seconds / caps.cores for run in runs)
        on_the_wire = sum(8 * run.usage.megabytes_received / caps.megabits for run in runs)
        return cls(np.asarray(rates, dtype=np.float64), idle / on_the_wire)

    def usage(self, job: Job) -> Usage:
        return Usage(*map(float, job.terms() @ self.rates))

    def seconds(self, job: Job, caps: Caps) -> float:
        """Further cores are taken to share the work on the own links, and none of the rest."""
        assert caps.cores and caps.megabits
        own, others = job.terms() * self.rates[:, 0]
        on_the_wire = 8 * self.usage(job).megabytes_received / caps.megabits
        return float(own / caps.cores + others / min(caps.cores, 1) + self.waited * on_the_wire)

    def show(self, runs: list[Run], caps: Caps) -> None:
        names = ["an own link", "a node of another worker"]
        rates = [[name, *map(float, row * [1e6, 1e6, 1e6])] for name, row in zip(names, self.rates, strict=True)]
        show(["for", "CPU µs", "bytes held", "bytes received"], rates)
        print(f"\nA worker waits for {self.waited:.2f} of the time on the wire.")

        def modelled(job: Job, caps: Caps) -> list[object]:
            return [job.nodes, job.workers, self.seconds(job, caps), *vars(self.usage(job)).values()]

        columns = ["nodes", "workers", "seconds by the model", "CPU seconds", "peak MB", "MB received"]
        show(columns, [modelled(run.job, caps) for run in runs])
        degree = runs[0].job.links // runs[0].job.nodes
        sizes = [(20 * 10**6, 7), (20 * 10**6, 8), *PROJECTED]
        print(f"\nOn machines of {MACHINE.cores} cores and {MACHINE.megabits} Mbit/s:")
        show(columns, [modelled(Job(nodes, degree * nodes, workers), MACHINE) for nodes, workers in sizes])
