"""Reruns the experiments of the four papers, and prints each published figure beside ours.

python benches/papers.py FOLDER
"""

import argparse
import itertools
import random
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from driver import RELEASE, Driver, Fit, edges_of, read_table, show, write_table

Rows = Iterator[list[object]]
NESTED = "--directed --model mmsb --engine nested"
NO_FIGURE = "no figure"


def diagonal(fit: Fit) -> str:
    rows = fit.table("blocks.csv")
    across = max(float(row[other["group"]]) for row in rows for other in rows if other is not row)
    return ", ".join(f"{float(row[row['group']]):.2f}" for row in rows) + f" within; at most {across:.2f} between"


def monks(driver: Driver, data: Path) -> Rows:
    fit = driver.fit(edges_of(data / "sampson"), f"-k 2..6 --select bic {NESTED}")
    yield ["monks: K by BIC", 3, fit.summary()["k"]]
    yield ["monks: outside their faction", 0, fit.wrong(data / "sampson" / "labels.tsv")]
    yield ["monks: link probabilities", "a heavy diagonal, as a picture", diagonal(fit)]
    fit = driver.fit(edges_of(data / "sampson-multi"), f"-k 3 {NESTED}")
    yield [
        "monks, eight relations together: outside their faction",
        NO_FIGURE,
        fit.wrong(data / "sampson" / "labels.tsv"),
    ]


def variation(fit: Fit, truth: Path) -> float:
    """The mean total variation from the true shares, with the closest groups matched first."""
    found = {row["node"]: row for row in fit.table("memberships.csv")}
    true = [row for row in read_table(truth) if row["node"] in found]
    groups = list(true[0])[2:]
    distances = {
        (ours, theirs): sum(abs(float(found[row["node"]][ours]) - float(row[theirs])) for row in true)
        for ours, theirs in itertools.product(groups, groups)
    }
    total = 0.0
    while distances:
        (ours, theirs), distance = min(distances.items(), key=lambda item: item[1])
        distances = {pair: rest for pair, rest in distances.items() if pair[0] != ours and pair[1] != theirs}
        total += distance
    return total / 2 / len(true)


def recovery(driver: Driver, data: Path) -> Rows:
    blocks = "--directed --within 0.5 --between 0.01"
    for (nodes, groups), alpha in itertools.product([(100, 4), (300, 10), (600, 20)], [0.05, 0.1, 0.25]):
        truth = driver.simulate(f"--nodes {nodes} -k {groups} --alpha {alpha} {blocks}")
        fits = [
            driver.fit(edges_of(truth), f"-k {groups} --directed --engine {engine}") for engine in ("nested", "joint")
        ]
        ours = "{:.2f} nested, {:.2f} joint".format(*(variation(fit, truth / "truth.csv") for fit in fits))
        yield [f"{nodes} nodes, K={groups}, α={alpha}: variation from the true shares", "a picture", ours]
    truth = driver.simulate(f"--nodes 300 -k 10 --alpha 0.05 {blocks}")
    fit = driver.fit(edges_of(truth), "-k 6..14 --select cv --directed --model mmsb")
    yield ["300 nodes, 10 groups: K by cross-validation", 10, fit.summary()["k"]]


def students(driver: Driver, data: Path) -> Rows:
    edges, grades = edges_of(data / "addhealth"), data / "addhealth" / "labels.tsv"
    for start, more in ("our own start", []), ("the grades", ["--init", grades]):
        fit = driver.fit(edges, f"-k 6 {NESTED}", *more)
        ours = f"{69 - fit.wrong(grades)} (bound {fit.summary()['objective']:.1f})"
        yield [f"69 students: in their grade, from {start}", 63, ours]
    yield ["students, from the grades: link probabilities", "0.26 to 0.38 within; at most 0.001 between", diagonal(fit)]
    summary = fit.summary()
    yield ["students, from the grades: α, ρ", "0.0487, 0.936", f"{mean(summary['alpha']):.4f}, {summary['rho']:.3f}"]
    yield ["students: K by BIC", 6, driver.fit(edges, f"-k 2..9 --select bic {NESTED}").summary()["k"]]


def proteins(driver: Driver, data: Path) -> Rows:
    labels = [(row["node"], row["label"]) for row in read_table(data / "yeast" / "labels.tsv")]
    random.Random(driver.seed).shuffle(labels)
    known, hidden = labels[: len(labels) // 10], labels[len(labels) // 10 :]
    prior = write_table(driver.path(".csv"), ["node", "label"], known)
    fit = driver.fit(edges_of(data / "yeast"), "--undirected --prior", prior)
    found = {row["node"]: row["group"] for row in fit.table("memberships.csv")}
    commonest = Counter(label for _, label in known).most_common(1)[0][0]
    right, guessed = (
        mean(found[node] == label for node, label in hidden),
        mean(commonest == label for _, label in hidden),
    )
    ours = f"{right:.0%}; guessing the commonest gets {guessed:.0%}"
    yield ["yeast: functions right, from a tenth of the labels", "other proteins", ours]

    complexes = defaultdict(set)
    for row in read_table(data / "yeast-krogan" / "labels.tsv"):
        complexes[row["node"]].add(row["label"])
    pairs = list(itertools.combinations(complexes, 2))
    shared = {pair for pair in pairs if complexes[pair[0]] & complexes[pair[1]]}
    edges = edges_of(data / "yeast-krogan")
    links = {frozenset((row["source"], row["target"])) for row in read_table(edges)}
    observed = [pair for pair in pairs if frozenset(pair) in links]

    def quality(chosen: list[tuple[str, str]]) -> str:
        hits = len(shared.intersection(chosen))
        return f"precision {hits / len(chosen):.2f}, recall {hits / len(shared):.2f}"

    yield [
        f"yeast-krogan: the {len(observed)} observed links against shared complexes",
        "other proteins",
        quality(observed),
    ]
    fit = driver.fit(edges, "-k 169 --undirected --model mmsb --engine sparse")
    table = write_table(driver.path(".csv"), ["source", "target"], pairs)
    for name, more in ("summarised", []), ("de-noised", ["--denoise"]):
        ranked = sorted(fit.predict("--pairs", table, *more), key=lambda row: -float(row["probability"]))
        for count in len(observed), 2 * len(observed):
            ours = quality([(row["source"], row["target"]) for row in ranked[:count]])
            yield [f"yeast-krogan: the top {count} {name} pairs", "other proteins", ours]
        # De-noising costs K² a pair, and only lowers an absent link's score: the links and the leaders are enough.
        leaders = {(row["source"], row["target"]) for row in ranked[: 4 * len(observed)]}
        table = write_table(table, ["source", "target"], sorted(leaders.union(observed)))


def mixture(driver: Driver, data: Path) -> Rows:
    for name, published in ("karate", "0 of 34"), ("adjnoun", "12 of 112 (89% right)"):
        fit = driver.fit(edges_of(data / name), "-k 2 --undirected --model mixture")
        yield [f"mixture, {name}: misplaced", published, fit.wrong(data / name / "labels.tsv")]
    chance = random.Random(driver.seed)
    noise = [(a, b) for a, b in itertools.permutations(range(100), 2) if chance.random() < 10 / 99]
    keystones = [(node, 100 + (2 * (node // 25) + step) % 8) for node in range(100) for step in range(4)]
    fit = driver.fit(
        write_table(driver.path(".csv"), ["source", "target"], noise + keystones), "-k 4 --directed --model mixture"
    )
    labels = write_table(driver.path(".csv"), ["node", "label"], ((node, node // 25) for node in range(100)))
    yield ["mixture, keystones: misplaced of 100", "almost none", fit.wrong(labels)]


def cosine(driver: Driver, data: Path) -> Rows:
    for name, published, sweeps in ("karate", 1, ""), ("dolphins", 8, "--burn-in 50000 --draws 50000"):
        fit = driver.fit(edges_of(data / name), f"-k 2 --undirected --model cosine {sweeps}")
        yield [f"cosine, {name}: misplaced", published, fit.wrong(data / name / "labels.tsv")]
    cases = [
        ([80, 20], 0.02, "0.82, 0.74"),
        ([80, 20], 0.2, "0.72, 0.65"),
        ([400, 100], 0.02, "0.89, 0.81"),
        ([100, 10, 10], 0.02, "0.88, 0.76"),
        ([40, 30, 20, 20], 0.02, "1.00, 1.00"),
    ]
    for number, (sizes, between, figures) in enumerate(cases, 1):
        groups, chance = [group for group, size in enumerate(sizes) for _ in range(size)], random.Random(driver.seed)
        pairs = itertools.combinations(range(len(groups)), 2)
        links = ((a, b) for a, b in pairs if chance.random() < (0.8 if groups[a] == groups[b] else between))
        edges = write_table(driver.path(".csv"), ["source", "target"], links)
        fit = driver.fit(edges, f"-k {len(sizes)} --undirected --model cosine --burn-in 1000 --draws 2000")
        scores = fit.scores(write_table(driver.path(".csv"), ["node", "label"], enumerate(groups)))
        yield [f"cosine, table 4, SBM{number}: ARI, NMI", figures, f"{scores['ari']:.2f}, {scores['nmi']:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="a folder of public networks; see docs/papers.md")
    parser.add_argument("--bin", type=Path, default=RELEASE)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        driver = Driver(arguments.bin, Path(scratch), arguments.seed)
        for experiment in monks, recovery, students, proteins, mixture, cosine:
            show(["experiment", "published", "ours"], experiment(driver, arguments.data))


if __name__ == "__main__":
    main()
