"""Runs many jobs of mixed kinds on a cluster under random faults, and compares each with a local fit.

sudo python benches/soak.py [--jobs 100] [--seed 0]

Root is needed to mount a small disk in memory, which the run fills. The seed fixes the jobs and the order of the
faults, but not where each one lands.
"""

import argparse
import json
import random
import resource
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from driver import RELEASE, Driver, edges_of, show

WORKERS = 4
CLIENTS = 4
DISK = "1g"
TABLES = "memberships.csv", "blocks.csv", "shares.csv", "members.csv"
#: The network, and the options. One in the store is read and written by the workers.
KINDS = [
    ("medium", "-k 4 --model mmsb --engine nested --restarts 1 --max-iter 4 --tol 0"),
    ("medium", "-k 4 --model mmsb --engine joint --restarts 1 --max-iter 60 --tol 0"),
    ("large", "-k 4 --restarts 1 --max-iter 100 --tol 0"),
    ("stored", "-k 4 --restarts 1 --max-iter 100 --tol 0"),
    ("stored", ""),
    ("small", "-k 2..5 --select bic"),
    ("small", "-k 4 --model cosine --burn-in 300 --draws 300"),
    ("medium", "-k 4 --model mixture"),
]


class Cluster:
    """The first process is the coordinator."""

    def __init__(self, binary: Path, disk: Path, log: Path, chance: random.Random) -> None:
        self.disk, self.chance, self.log = disk, chance, log.open("a")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.address = f"127.0.0.1:{free.getsockname()[1]}"
        folders = f"--state {disk}/state --store {disk}/store"
        coordinator = f"coordinator --listen {self.address} {folders} --shard-from 10000"
        worker = f"worker --coordinator {self.address} --threads 1"
        self.lines = [[str(binary), *line.split()] for line in [coordinator, *[worker] * WORKERS]]
        self.processes = [subprocess.Popen(line, stderr=self.log) for line in self.lines]

    def pause(self, longest: float) -> None:
        time.sleep(self.chance.uniform(0, longest))

    def restart(self, number: int, how: signal.Signals) -> None:
        self.processes[number].send_signal(how)
        self.processes[number].wait()
        self.pause(2)
        self.processes[number] = subprocess.Popen(self.lines[number], stderr=self.log)

    def kill(self, number: int) -> None:
        self.restart(number, signal.SIGKILL)

    def stop(self, number: int) -> None:
        self.restart(number, signal.SIGTERM)

    def freeze(self, number: int) -> None:
        """One in ten lasts until the others have given the process up."""
        self.processes[number].send_signal(signal.SIGSTOP)
        time.sleep(22 if self.chance.random() < 0.1 else self.chance.uniform(0, 2))
        self.processes[number].send_signal(signal.SIGCONT)

    def take_descriptors(self, number: int) -> None:
        process = self.processes[number].pid
        limits = resource.prlimit(process, resource.RLIMIT_NOFILE)
        resource.prlimit(process, resource.RLIMIT_NOFILE, (self.chance.randrange(16), limits[1]))
        self.pause(3)
        resource.prlimit(process, resource.RLIMIT_NOFILE, limits)

    def fill_disk(self, _: int) -> None:
        with suppress(OSError), (self.disk / "filler").open("wb", buffering=0) as filler:
            while True:
                filler.write(bytes(1 << 20))
        self.pause(3)
        (self.disk / "filler").unlink()

    def strike(self) -> str:
        faults: list[Callable[[int], None]] = [self.kill, self.stop, self.freeze, self.take_descriptors, self.fill_disk]
        fault, number = self.chance.choice(faults), self.chance.randrange(len(self.processes))
        fault(number)
        if any(process.poll() is not None for process in self.processes):
            raise RuntimeError("a process ended by itself")
        return f"{fault.__name__}: {'coordinator' if number == 0 or fault == self.fill_disk else 'worker'}"

    def end(self) -> None:
        for process in self.processes:
            process.kill()
            process.wait()


def run_job(driver: Driver, cluster: Cluster, edges: Path, options: str, out: Path) -> None:
    """A submission is repeated while the cluster refuses it, as on a full disk. A job is never retried."""
    address = ["--coordinator", cluster.address]
    line = [str(driver.binary), "fit", str(edges), *options.split(), "-o", str(out), "--key", out.name, *address]
    for _ in range(300):
        done = subprocess.run(line, capture_output=True, text=True)
        if done.returncode == 0:
            return
        if "submitted as job" in done.stderr:
            break
        time.sleep(0.5)
    raise RuntimeError(f"{options}: {done.stderr}")


def soak(driver: Driver, cluster: Cluster, jobs: int) -> Counter[str]:
    sizes = {"small": 100, "medium": 2100, "large": 30_000}
    networks = {name: edges_of(driver.simulate(f"--nodes {nodes} -k 4 --degree 12")) for name, nodes in sizes.items()}
    networks["stored"] = Path(shutil.copy(networks["large"], cluster.disk / "store"))
    chosen = [(*cluster.chance.choice(KINDS), cluster.chance.randrange(3)) for _ in range(jobs)]

    counts: Counter[str] = Counter()
    with ThreadPoolExecutor(CLIENTS) as clients:
        running = []
        for number, (network, options, seed) in enumerate(chosen):
            out = (cluster.disk / "store" if network == "stored" else driver.scratch) / f"job-{number}"
            job = clients.submit(run_job, driver, cluster, networks[network], f"{options} --seed {seed}", out)
            running.append((job, out))
        while not all(job.done() for job, _ in running):
            cluster.pause(2)
            counts[cluster.strike()] += 1

    local: dict[tuple[str, str, int], Path] = {}
    for (network, options, seed), (job, out) in zip(chosen, running, strict=True):
        job.result()
        if (key := (network, options, seed)) not in local:
            driver.seed = seed
            local[key] = driver.fit(networks[network], options).folder
        if any((out / name).read_bytes() != (local[key] / name).read_bytes() for name in TABLES):
            raise RuntimeError(f"{out.name} differs from its local fit: {key}")
        counts["jobs with the local bytes"] += 1

    listed = subprocess.check_output([driver.binary, "jobs", "--json", "--coordinator", cluster.address])
    if (states := Counter(job["state"] for job in json.loads(listed))) != {"done": jobs}:
        raise RuntimeError(f"the coordinator lists {states}")
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bin", type=Path, default=RELEASE)
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--log", type=Path, default=Path("soak.log"), help="for the servers' logs")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        (disk := Path(scratch) / "disk").mkdir()
        subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={DISK}", "tmpfs", disk], check=True)
        (disk / "store").mkdir()
        cluster = Cluster(arguments.bin, disk, arguments.log, random.Random(arguments.seed))
        try:
            counts = soak(Driver(arguments.bin, Path(scratch), arguments.seed), cluster, arguments.jobs)
        finally:
            cluster.end()
            subprocess.run(["umount", disk], check=True)
    show(["what", "times"], sorted(counts.items()))


if __name__ == "__main__":
    main()
