"""How a cluster scales, by the clock, in containers that each stand for a small machine. Each part prints Markdown.

sparse   a whole job in one container, and on 1, 2, 4 and 8 workers; and the cost model that those runs give
nested   the same for the paper's algorithm
large    20 million nodes on 8 workers with little memory, one of which is killed
"""

import argparse
import filecmp
import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from containers import Caps, Cluster, Site, Usage, run
from cost_model import CostModel, Job, Run
from driver import RELEASE, show
from planted import GROUPS, LINKS_A_NODE, Planted

# 10 Gbit/s for 16 cores, in proportion.
SMALL_MACHINE = Caps(cores=0.2, megabits=125)
SPARSE = ["-k", str(GROUPS), "--undirected"]
NESTED = "-k 16 --directed --model mmsb --engine nested --restarts 1 --tol 0".split()
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def most(cluster: Cluster) -> Usage:
    """The greatest of the workers' figures."""
    usages = [vars(worker.usage()).values() for worker in cluster.workers]
    return Usage(*map(max, zip(*usages, strict=True)))


@dataclass
class Bench:
    site: Site
    seed: int
    workers: list[int]

    def compare(self, *job: object) -> list[tuple[int, float, Usage]]:
        """Each (workers, seconds, usage). Every cluster must write the tables of the lone container."""
        alone, shared = self.site.folder / "alone", self.site.folder / "shared"
        results = []

        def rows() -> Iterator[list[object]]:
            began = time.perf_counter()
            self.site.fit_alone(SMALL_MACHINE, *job, "-o", alone)
            lone_seconds = time.perf_counter() - began
            yield ["alone", lone_seconds, 1.0, "", "", ""]

            for count in self.workers:
                with self.site.cluster(count, SMALL_MACHINE, SMALL_MACHINE) as cluster:
                    began = time.perf_counter()
                    assert cluster.client("fit", *job, "-o", shared, **QUIET).wait() == 0
                    seconds, usage = time.perf_counter() - began, most(cluster)
                assert filecmp.cmp(alone / "memberships.csv", shared / "memberships.csv", shallow=False)
                results.append((count, seconds, usage))
                yield [count, seconds, lone_seconds / seconds, *vars(usage).values()]

        show(["workers", "seconds", "times as fast", "a worker's CPU seconds", "peak MB", "MB received"], rows())
        return results

    def sparse(self, nodes: int) -> None:
        planted = Planted.draw(self.site.folder / "sparse", nodes, self.seed)
        results = self.compare(planted.folder, *SPARSE)
        runs = [Run(Job(nodes, nodes * LINKS_A_NODE, count), seconds, usage) for count, seconds, usage in results]
        if len(runs) > 1:
            CostModel.fit(runs, SMALL_MACHINE).show(runs, SMALL_MACHINE)

    def nested(self, nodes: int, iterations: int) -> None:
        folder = self.site.folder / "nested"
        run(self.site.binary, "simulate", "-n", nodes, "-k", 16, "--directed", "--seed", self.seed, "-o", folder)
        self.compare(folder / "edges.csv", *NESTED, "--max-iter", iterations)

    def large(self, nodes: int) -> None:
        planted = Planted.draw(self.site.folder / "large", nodes, self.seed)
        output = self.site.folder / "large-fit"
        with self.site.cluster(8, Caps(megabytes=2500), Caps(megabytes=300)) as cluster:
            began = time.perf_counter()
            client = cluster.client("fit", planted.folder, *SPARSE, "-o", output, stdout=subprocess.DEVNULL)
            victim = cluster.workers[3]
            while client.poll() is None and not has_checkpoint_in_passes(victim.log()):
                time.sleep(1)

            rows = [["8, until the kill", time.perf_counter() - began, *vars(most(cluster)).values()]]
            cluster.workers.pop(3).kill()
            assert client.wait() == 0
            rows.append(["7, to the end", time.perf_counter() - began, *vars(most(cluster)).values()])
            rows.append(["the coordinator", "", *vars(cluster.coordinator.usage()).values()])
            assert "resuming from a checkpoint" in cluster.workers[0].log()

        show(["workers", "seconds", "CPU seconds", "peak MB", "MB received"], rows)
        summary = json.loads((output / "summary.json").read_text())
        print(f"\n{summary['nodes']} nodes, {summary['edges']} links, NMI {planted.nmi(output):.3f}")
        shutil.rmtree(output)


def has_checkpoint_in_passes(log: str) -> bool:
    _, _, of_passes = log.partition("fitting")
    return "stored a checkpoint" in of_passes or "writing" in of_passes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=["sparse", "nested", "large"])
    parser.add_argument("--bin", type=Path, default=RELEASE)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--nodes", type=int, help="for sparse (default 1 million), nested (6,000) or large (20 million)"
    )
    parser.add_argument("--iterations", type=int, default=20, help="for nested")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2, 4, 8])
    given = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder, Site.open(given.bin.resolve(), Path(folder)) as site:
        bench = Bench(site, given.seed, given.workers)
        if "sparse" in given.parts:
            bench.sparse(given.nodes or 1_000_000)
        if "nested" in given.parts:
            bench.nested(given.nodes or 6000, given.iterations)
        if "large" in given.parts:
            bench.large(given.nodes or 20_000_000)


if __name__ == "__main__":
    main()
