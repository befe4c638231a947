"""Runs the release binary beside its yardsticks, and prints time, peak memory and quality together.

pip install -r benches/requirements.txt && cargo build --release && python benches/compare.py
"""

import argparse
import importlib.util
import json
import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from driver import RELEASE, Driver, edges_of, read_table, show, wait_for, write_table

Rows = Iterator[list[object]]
JOB = ["network", "tool", "K", "seconds", "peak MB", "NMI"]
KS = (2, 5, 16, 33, 100)


def yardstick(*arguments: object) -> list[float]:
    """The numbers that a job prints, on one thread unless it is told otherwise, and then its peak memory in MB."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    environment |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    line = [sys.executable, str(Path(__file__).with_name("yardsticks.py")), *map(str, arguments)]
    process = subprocess.Popen(line, env=environment, stdout=subprocess.PIPE)
    assert process.stdout
    numbers = [float(word) for word in process.stdout.read().split()] + [wait_for(process)]
    if process.returncode:
        raise RuntimeError(f"this failed: {line}")
    return numbers


def plant(driver: Driver, nodes: int, groups: int, spread: int = 1) -> Path:
    folder = driver.path()
    yardstick("plant", folder, nodes, groups, spread, driver.seed)
    return folder


def kernels(driver: Driver) -> Rows:
    """Whole iterations on one thread, beside the machine's own limits."""
    flops, bandwidth, numpy = (yardstick(name)[0] for name in ("flops", "bandwidth", "joint"))
    yield ["matrix product", "", "", f"{flops / 1e9:.0f} Gflop/s", ""]
    yield ["reading memory in order", "", "", "", f"{bandwidth / 1e9:.1f} GB/s"]
    yield ["joint in NumPy", 16, numpy / 1e6, f"{96 * numpy / flops:.0%}", ""]
    for engine, nodes, counts in ("nested", 3000, KS[:-1]), ("joint", 12_000, KS), ("sparse", 500_000, KS):
        for k in counts:
            folder, way = plant(driver, nodes, k), "--undirected" if engine == "sparse" else "--directed"
            options = f"-k {k} {way} --engine {engine} --restarts 1 --tol 0 --max-iter 7 --threads 1"
            seconds = driver.fit(edges_of(folder), options).seconds_a_pass()
            if engine == "sparse":
                # Each end of a link reads a number and whole cache lines of a row; each node reads and writes a row.
                links, row = 10 * nodes, 32 * math.ceil(k / 8)
                work, moved = 8 * links * k + 6 * nodes * k * k, 2 * links * (4 + max(row, 64)) + 2 * nodes * row
                shares = f"{work / seconds / flops:.0%}", f"{moved / seconds / bandwidth:.0%}"
                yield [engine, k, links / seconds / 1e6, *shares]
            else:
                # The products that no pair can do without: three of length K, or for nested two of K × K.
                visited, work = nodes * (nodes - 1), 6 * k if engine == "joint" else 4 * k * k
                yield [engine, k, visited / seconds / 1e6, f"{work * visited / seconds / flops:.0%}", ""]


def all_pairs(driver: Driver) -> Rows:
    """How the all-pairs engines use threads and memory, at K=16."""
    options = "-k 16 --directed --restarts 1 --tol 0"
    for engine, nodes in ("nested", 3000), ("joint", 12_000):
        edges = edges_of(plant(driver, nodes, 16))
        fits = (driver.fit(edges, f"{options} --engine {engine} --max-iter 5 --threads {count}") for count in (1, 2))
        one, two = (fit.seconds_a_pass() for fit in fits)
        yield [f"{engine} on {nodes:,} nodes, two threads over one", one / two]
    fit = driver.fit(edges_of(plant(driver, 50_000, 16)), f"{options} --engine joint --max-iter 1")
    yield ["joint on 50,000 nodes, peak MB", fit.megabytes]


def timed(driver: Driver, name: str, folder: Path, options: str) -> list[object]:
    fit = driver.fit(edges_of(folder), f"{options} --undirected")
    labels = folder / "labels.csv"
    nmi = fit.scores(labels)["nmi"] if labels.exists() else math.nan
    row = [name, f"`mmsb {options}`", fit.summary()["k"], fit.seconds, fit.megabytes, nmi]
    shutil.rmtree(fit.folder)
    return row


def peer(name: str, tool: str, *arguments: object) -> list[object]:
    count, nmi, seconds, megabytes = yardstick(tool, *arguments)
    return [name, tool, int(count), seconds, megabytes, nmi]


def against_peers(driver: Driver, name: str, folder: Path, count: int, with_infomap: bool = True) -> Rows:
    """PLM has the same two threads. Infomap has one."""
    yield timed(driver, name, folder, f"-k {count} --threads 2")
    yield timed(driver, name, folder, "--threads 2")
    yield peer(name, "plm", folder, 2)
    if with_infomap:
        yield peer(name, "infomap", folder)


def peers(driver: Driver) -> Rows:
    folder = plant(driver, 10_000, 32)
    yield timed(driver, "10,000, equal", folder, "-k 32 --threads 1")
    yield peer("10,000, equal", "leiden", folder)
    # These take many minutes on the larger networks.
    if importlib.util.find_spec("graph_tool"):
        yield peer("10,000, equal", "graph_tool", folder, 32)
    for nodes in 100_000, 1_000_000:
        for kind, count, spread in ("equal", 32, 1), ("uneven", 200, 100):
            folder = plant(driver, nodes, count, spread)
            yield from against_peers(driver, f"{nodes:,}, {kind}", folder, count, with_infomap=nodes < 1_000_000)


def dblp(driver: Driver, data: Path) -> Rows:
    return against_peers(driver, "dblp", data / "dblp", 2500)


def groups(driver: Driver) -> Rows:
    for count in 32, 64, 65, 256, 1000:
        yield timed(driver, "250,000, equal", plant(driver, 250_000, count), f"-k {count} --threads 2")


def huge(driver: Driver) -> Rows:
    for nodes in 1_000_000, 10_000_000:
        yield timed(driver, f"{nodes:,}, equal", plant(driver, nodes, 32), "-k 32 --threads 2")


def direction(folder: Path) -> str:
    return "--directed" if json.loads((folder / "meta.json").read_text())["directed"] else "--undirected"


def known(driver: Driver, data: Path) -> Rows:
    names = "karate dolphins sampson adjnoun football polbooks primary-school polblogs email-eu-core cora yeast"
    for folder in (data / name for name in names.split()):
        count = json.loads((folder / "meta.json").read_text())["k"]
        given, found = (
            driver.fit(edges_of(folder), f"-k {k} {direction(folder)} --threads 1") for k in (count, "auto")
        )
        cells = [[fit.summary()["k"], fit.seconds, fit.scores(folder / "labels.tsv")["nmi"]] for fit in (given, found)]
        yield [folder.name, *cells[0], *cells[1]]


def links(driver: Driver, data: Path) -> Rows:
    """A tenth of the links against as many random absent ones. Every node keeps a link."""
    for name, count in ("email-eu-core", 42), ("cora", 7), ("yeast", 13), ("astroph", 32), ("dblp", 2500):
        pairs = [(row["source"], row["target"]) for row in read_table(edges_of(data / name))]
        chance, way = random.Random(driver.seed), direction(data / name)
        chance.shuffle(pairs)
        degrees = Counter(node for pair in pairs for node in pair)
        kept: list[tuple[str, str]] = []
        held: list[tuple[str, str]] = []
        for pair in pairs:
            is_held = 10 * len(held) < len(pairs) and min(degrees[node] for node in pair) > 1
            (held if is_held else kept).append(pair)
            degrees.subtract(pair if is_held else ())
        nodes, present = list(degrees), set(pairs) | {(b, a) for a, b in pairs if way == "--undirected"}
        drawn = ((chance.choice(nodes), chance.choice(nodes)) for _ in range(2 * len(held)))
        absent = [pair for pair in drawn if pair[0] != pair[1] and pair not in present][: len(held)]
        fit = driver.fit(write_table(driver.path(".csv"), ["source", "target"], kept), f"-k {count} {way} --threads 1")
        tested = write_table(driver.path(".csv"), ["source", "target"], held + absent)
        scores = [float(row["probability"]) for row in fit.predict("--pairs", tested)]
        low = sorted(scores[len(held) :])
        wins = sum(bisect_left(low, score) + bisect_right(low, score) for score in scores[: len(held)]) / 2
        yield [name, count, fit.seconds, f"{wins / len(held) / len(low):.4f}"]


def features(driver: Driver, data: Path) -> Rows:
    fit = driver.fit(edges_of(data / "astroph"), "--undirected")
    yield [f"astroph with no -k, which finds {fit.summary()['k']}", fit.seconds]
    edges = edges_of(plant(driver, 100_000, 169))
    for engine in "auto", "sparse":
        fit = driver.fit(edges, f"-k 169 --undirected --engine {engine} --max-iter 5")
        began = time.perf_counter()
        fit.command("predict", "--denoise")
        yield [f"de-noising a million links at K=169, --engine {engine}", time.perf_counter() - began]
    fit = driver.fit(edges_of(data / "karate"), "-k 2 --model cosine")
    yield ["the cosine model on the karate club, 4 chains of 15,000 sweeps", fit.seconds]


def main() -> None:
    planted = {
        "kernels": (["kernel", "K", "million pairs or links a second", "of peak flops", "of bandwidth"], kernels),
        "pairs": (["figure", "value"], all_pairs),
        "peers": (JOB, peers),
        "groups": (JOB, groups),
        "huge": (JOB, huge),
    }
    real = {
        "dblp": (JOB, dblp),
        "known": (["network", "K", "seconds", "NMI", "K found", "seconds", "NMI"], known),
        "links": (["network", "K", "seconds", "AUC"], links),
        "features": (["job", "seconds"], features),
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join([*planted, *real])} (default: all but huge)")
    parser.add_argument("--data", type=Path, help="a folder of public networks; see docs/papers.md")
    parser.add_argument("--bin", type=Path, default=RELEASE)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for part in arguments.parts or ["kernels", "pairs", "peers", "groups", *(real if arguments.data else ())]:
        with tempfile.TemporaryDirectory() as scratch:
            driver = Driver(arguments.bin, Path(scratch), arguments.seed)
            if part in planted:
                show(planted[part][0], planted[part][1](driver))
            elif part in real and arguments.data:
                show(real[part][0], real[part][1](driver, arguments.data))
            else:
                parser.error(f"{part} is not a part, or needs --data")


if __name__ == "__main__":
    main()
