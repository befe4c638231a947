"""A file holds what its name says."""

import networkx as nx
import pandas as pd
import pyarrow.parquet
import pytest

import mmsb


@pytest.mark.parametrize(
    ("method", "name", "options"),
    [
        ("report", "x.pdf", {}),
        ("report", "x.PNG", {}),
        ("export", "x.pdf", {}),
        ("export", "x", {}),
        ("export", "x.pdf", {"format": "graphml"}),
        ("export", "x.gexf", {"format": "groups"}),
        ("export", "x.csv", {"format": "parquet"}),
    ],
)
def test_a_misleading_name_is_refused_before_a_file_is_touched(fitted, tmp_path, method, name, options):
    (tmp_path / name).write_text("the paper")
    with pytest.raises(ValueError, match=f"{name}: .*the name"):
        getattr(fitted, method)(tmp_path / name, **options)
    assert (tmp_path / name).read_text() == "the paper"


def test_an_unknown_format_and_an_absent_folder_are_named(fitted, tmp_path):
    with pytest.raises(ValueError, match="graphml and gexf.*groups"):
        fitted.export(tmp_path / "x", format="dot")
    with pytest.raises(FileNotFoundError, match="absent"):
        fitted.report(tmp_path / "absent/x.html")


def test_one_group_a_line(karate, tmp_path):
    fit = mmsb.fit(nx.relabel_nodes(karate, {0: "=1+1"}), 2, values="binary", restarts=1)
    fit.export(tmp_path / "groups", format="groups", raw_names=True)
    lines = [line.split("\t") for line in (tmp_path / "groups").read_text().splitlines()]
    assert lines == [list(map(str, members)) for members in fit.communities(overlapping=True)]

    with pytest.warns(mmsb.MmsbWarning, match="apostrophe"):
        fit.export(tmp_path / "groups.txt")
    assert "'=1+1" in (tmp_path / "groups.txt").read_text()


@pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")
@pytest.mark.parametrize("kind", ["chosen k", "two modes", "covariates", "time", "cosine"])
def test_parquet_tables_are_the_csv_tables(karate, ratings, firm, waves, tmp_path, kind):
    graph, options = {
        "chosen k": (nx.relabel_nodes(karate, {0: 'a "b",\nc', 1: "NA", 2: "é"}), {"k": "auto"}),
        "two modes": (ratings, {"two_mode": True}),
        "covariates": (firm[0], {"nodes": firm[1], "covariates": ["office", "age"]}),
        "time": (waves, {"time": "wave"}),
        "cosine": (karate, {"model": "cosine", "burn_in": 10, "draws": 10, "restarts": None}),
    }[kind]
    fit = mmsb.fit(graph, **{"k": 2, "restarts": 1, **options})
    fit.save(tmp_path / "csv")
    fit.export(tmp_path / "parquet", format="parquet")

    names = {path.stem for path in (tmp_path / "csv").glob("*.csv")}
    assert {path.name for path in (tmp_path / "parquet").iterdir()} == {f"{name}.parquet" for name in names}
    for name in names:
        table = pyarrow.parquet.read_table(tmp_path / f"parquet/{name}.parquet").to_pandas()
        numbers = table.select_dtypes("number").columns
        texts, gaps = dict.fromkeys(table.columns.difference(numbers), str), dict.fromkeys(numbers, ["", "NA", "NaN"])
        expected = pd.read_csv(tmp_path / f"csv/{name}.csv", dtype=texts, keep_default_na=False, na_values=gaps)
        pd.testing.assert_frame_equal(table, expected, check_dtype=False, rtol=1e-12, atol=0, obj=name)

    fit.export(tmp_path / "one.parquet")
    memberships = pyarrow.parquet.read_table(tmp_path / "one.parquet")
    assert memberships == pyarrow.parquet.read_table(tmp_path / "parquet/memberships.parquet")
    assert list(map(str, memberships.schema.types[:3])) == ["string", "string", "double"]
