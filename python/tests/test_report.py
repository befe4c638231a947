"""What reports say, opened in headless Chromium."""

import re
import shutil
from contextlib import contextmanager

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import mmsb

HOSTILE = "<img src=x onerror=alert(1)>"
pytestmark = pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "install Debian's package chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a page at a phone's width. It must raise no error or dialog, ask for nothing, and not scroll sideways."""

    @contextmanager
    def open_page(html):
        (path := tmp_path / "report.html").write_text(html, encoding="utf-8")
        page, faults = browser.new_page(viewport={"width": 390, "height": 800}, has_touch=True), []
        for event in "console", "pageerror":
            page.on(event, lambda fault: faults.append(str(fault)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on(
            "request", lambda request: request.url.startswith(("data:", path.as_uri())) or faults.append(request.url)
        )
        page.goto(path.as_uri())
        yield page
        assert faults == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        shown = page.evaluate("document.querySelector('main')?.innerHTML ?? ''")
        assert not re.search("NaN|undefined|Infinity", shown)
        assert not re.search(r"\de[-+]\d", page.evaluate("document.querySelector('main')?.textContent ?? ''"))
        page.close()

    return open_page


def test_markup_shows_as_text_and_the_search_finds_it(karate, opened):
    links = nx.to_pandas_edgelist(nx.relabel_nodes(karate, {0: HOSTILE, 33: "Zoë</script>"}))
    layers = pd.concat([links.assign(relation=HOSTILE), links.assign(relation="plain")])
    with opened(mmsb.fit(layers, k=2, prior={HOSTILE: HOSTILE}, restarts=1).report()) as page:
        assert page.locator("img").count() == 0
        for section in "groups", "blocks", "moved":
            assert HOSTILE in page.inner_text(f"#{section}")
        for query, found in ("onerror", [HOSTILE]), ("zoe", ["Zoë</script>"]), ("nobody", []):
            page.fill("#query", query)
            assert page.locator("#matches td.name").all_inner_texts() == found
        page.select_option("#adjacency select", "plain")


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({"k": 1}, "treats all nodes alike"),
        ({"k": 3, "model": "mmsb", "engine": "nested"}, "Between the three groups"),
        ({"k": range(2, 5), "select": "cv", "model": "dc-mmsb"}, "Choice of K"),
        ({"k": 2, "model": "mixture"}, "no block matrix"),
        ({"k": 2, "model": "cosine", "burn_in": 200, "draws": 500, "restarts": None}, "R-hat"),
        ({"k": 2, "values": "real", "missing": [(0, 5)], "directed": True}, "Grey cells were not observed"),
    ],
)
def test_the_report_suits_every_model(karate, opened, options, shown):
    with opened(mmsb.fit(karate, **{"restarts": 1, **options}).report()) as page:
        assert shown in page.inner_text("body")
        assert page.locator("figure svg").count() >= 6


def test_a_large_fit_is_sampled_and_says_so(opened):
    nodes, groups, random = 30_000, 1000, np.random.default_rng(0)
    names = np.array([f"{node}{'<' * 120}" for node in range(nodes)], dtype=object)
    sources = np.repeat(np.arange(nodes), 4)
    targets = (sources + groups * random.integers(1, nodes // groups, len(sources))) % nodes
    links = pd.DataFrame({"source": names[sources], "target": names[targets]})
    start = pd.Series(np.arange(nodes) % groups, index=names)
    report = mmsb.fit(links, k=groups, init=start, max_iter=2, directed=False).report()
    assert len(report.encode()) < 5_000_000
    with opened(report) as page:
        text = page.inner_text("body")
        assert all(words in text for words in ("binned", "sample of 600", "largest of 1,000", "best-connected"))

        # The groups are drawn in place of the nodes, and a list that is cut short says where the rest is.
        assert page.locator("#overview h3").first.inner_text() == "The groups as a network"
        assert page.locator(".world circle").count() == groups
        page.locator(".world circle").last.dispatch_event("click")
        listed = page.locator("#own-members tbody tr").count()
        assert 0 < listed < nodes // groups
        assert f"Only {listed} of them fit in this page; members.csv" in page.inner_text("#members")


def test_a_fit_shows_itself_in_a_notebook(fitted, opened):
    with opened(fitted._repr_html_()) as page:
        assert page.frame_locator("iframe").locator("#overview h3").first.inner_text() == "The network"
        with page.expect_download() as download:
            page.frame_locator("iframe").locator("button.download").first.click()
        assert download.value.suggested_filename.endswith(".svg")


def test_the_reader_steps_through_the_levels(opened):
    fit = mmsb.fit(nx.planted_partition_graph(8, 25, 0.5, 0.02, seed=1))
    counts = list(fit.levels.columns)
    with opened(fit.report()) as page:
        assert "No other number is plausible" in page.inner_text("header")
        assert "Observed" in page.inner_text("#blocks")
        assert page.input_value("#level") == "8 groups (this fit)"
        for groups in reversed(counts[: counts.index(8)]):
            page.click("text='Coarser'")
            assert page.locator("#levels tbody tr").count() == groups
        assert page.is_disabled("text='Coarser'")

        # A group of another level is not the fit's group of that number, so it has no colour and no list.
        assert page.locator("#levels svg [data-group]").count() == 8
        assert page.locator("#levels tbody [data-group]").count() == 0


def test_a_report_of_two_modes_has_a_rectangle_and_finds_both_kinds(opened):
    women = nx.davis_southern_women_graph()
    with opened(mmsb.fit(women, two_mode=True, k=(2, 3)).report()) as page:
        assert "14 targets" in page.inner_text("body")
        for query in "Evelyn Jefferson", "E14":
            page.fill("#query", query)
            assert page.locator("#matches td.name").all_inner_texts() == [query]


def test_attributes_and_their_effects_show_as_text(karate, opened):
    clubs = pd.Series(nx.get_node_attributes(nx.karate_club_graph(), "club")).replace("Officer", HOSTILE + "!")
    nodes = pd.DataFrame({HOSTILE: clubs, "age": np.linspace(20, 50, 34)})
    with opened(mmsb.fit(karate, k=2, nodes=nodes, covariates=[HOSTILE, "age"]).report()) as page:
        assert page.locator("img").count() == 0
        assert all(words in page.inner_text("#attributes") for words in (HOSTILE, "Mr. Hi", "age"))
        assert HOSTILE + "!" in page.text_content("#attributes .legend")


def test_a_report_over_time_says_who_moved(opened):
    def links_at(step):
        second = [*range(11, 20), HOSTILE if step < 3 else 10]
        first = [*range(9), HOSTILE if step >= 3 else 9]
        return [(str(a), str(b), step) for side in (first, second) for a, b in nx.complete_graph(side).edges]

    links = pd.DataFrame([link for step in range(6) for link in links_at(step)], columns=["source", "target", "wave"])
    with opened(mmsb.fit(links, k=2, time="wave").report()) as page:
        assert page.locator("img").count() == 0
        assert HOSTILE in page.inner_text("#timeline")
        assert page.locator("#timeline svg path").count() > 0
