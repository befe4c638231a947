"""What a reader can do with a report's figures: save them, zoom the network, and list a group's members."""

from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mmsb

from .test_report import HOSTILE, browser, opened  # noqa: F401

# The fixtures above are named again as arguments.
# ruff: noqa: F811

SVG = "{http://www.w3.org/2000/svg}"
NETWORK = "#overview svg.zoomable"
pytestmark = pytest.mark.filterwarnings("ignore::mmsb.MmsbWarning")


def saved(page, figure):
    """The file that a figure's button downloads, parsed as XML."""
    # Chromium drops the eleventh download within a second.
    page.wait_for_timeout(120)
    with page.expect_download() as download:
        figure.locator("button.download").click()
    assert download.value.suggested_filename.endswith(".svg")
    return ElementTree.parse(download.value.path()).getroot()


def words(root):
    return [text.text for text in root.iter(f"{SVG}text")]


def view(page):
    """The network's scale, and its shift across."""
    return page.evaluate(
        "(({ a, e }) => [a, e])(document.querySelector('.world').transform.baseVal.consolidate().matrix)"
    )


def middle(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.fixture(scope="module")
def many_groups():
    """A report of 900 nodes in 30 groups."""
    graph = nx.relabel_nodes(nx.planted_partition_graph(30, 30, 0.4, 0.001, seed=1), lambda node: f"node {node}")
    start = pd.Series(np.arange(900) // 30, index=list(graph))
    return mmsb.fit(graph, k=30, init=start, max_iter=5).report()


def test_every_figure_saves_as_a_vector_file_that_keeps_markup_as_text(karate, opened):
    group = f"{HOSTILE} & a name that is far longer than a legend's line is wide, on any screen"
    odd = "]]>\x1b\uffff"
    clubs = pd.Series(nx.get_node_attributes(karate, "club")).replace("Officer", HOSTILE)
    nodes = pd.DataFrame({HOSTILE: clubs, odd: np.linspace(20, 50, 34)})
    fit = mmsb.fit(karate, k=3, prior={0: group, 33: odd}, nodes=nodes, restarts=1)

    with opened(fit.report()) as page:
        figures = page.locator("figure").all()
        assert len(figures) == page.locator("main svg").count() >= 10
        files = {figure.locator("h3").inner_text(): saved(page, figure) for figure in figures}
        page.locator("#groups button", has_text=HOSTILE).click()
        assert page.locator("#member-group option:checked").inner_text() == group
        assert page.locator("img").count() == 0

    shapes = {"svg", "title", "desc", "g", "clipPath", "rect", "circle", "path", "polygon", "polyline", "text"}
    for title, root in files.items():
        assert {element.tag.removeprefix(SVG) for element in root.iter()} <= shapes, title
        assert root.get("width") and root.get("font-family") and root.find(f"{SVG}rect").get("fill") == "#fff"
        assert all(text.get("fill") for text in root.iter(f"{SVG}text")), title

    for title in "The network", "How the groups link", "Node by node":
        assert group in "".join(words(files[title]))
        assert r"]]>\u{1b}\u{ffff}" in words(files[title])
    assert {HOSTILE, "Mr. Hi", "Part of the group"} <= set(words(files[HOSTILE]))


def test_a_matrix_has_one_scale_in_plain_numbers(opened):
    triangles = nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5)])
    with opened(mmsb.fit(triangles, k=2, init=dict(enumerate("aaabbb"))).report()) as page:
        observed = words(saved(page, page.locator("#blocks figure", has_text="Observed")))
    assert "Links per 100 pairs" in observed
    assert observed.count("11") == 2


def test_the_network_zooms_by_buttons_keys_wheel_and_fingers(fitted, opened):
    with opened(fitted.report()) as page:
        page.click("[aria-label='Zoom in']")
        scale, left = view(page)
        assert scale > 1

        x, y = middle(page.locator(NETWORK))
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 40, y, steps=2)
        page.mouse.up()
        dragged = view(page)[1]
        assert dragged > left
        page.press(NETWORK, "ArrowRight")
        assert view(page)[1] < dragged
        page.press(NETWORK, "+")
        assert view(page)[0] > scale
        page.click("text='Reset'")
        assert view(page) == [1, 0]

        x, y = middle(page.locator(NETWORK))
        fingers = page.context.new_cdp_session(page)
        for kind, reach in ("touchStart", 30), ("touchMove", 60), ("touchMove", 90):
            points = [{"x": x - reach, "y": y, "id": 0}, {"x": x + reach, "y": y, "id": 1}]
            fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        fingers.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        assert view(page)[0] == pytest.approx(3, rel=0.05)

        page.press(NETWORK, "0")
        page.mouse.move(x, y)
        page.keyboard.down("Control")
        page.mouse.wheel(0, -100)
        page.keyboard.up("Control")
        page.wait_for_selector(".world[transform*='scale(1.6)']")

        # The wheel alone scrolls the page.
        before = page.evaluate("scrollY")
        page.mouse.wheel(0, 100)
        page.evaluate("() => new Promise((done) => { onscrollend = done; setTimeout(done, 2000); })")
        assert page.evaluate("scrollY") > before
        assert view(page)[0] == pytest.approx(1.6)


def test_names_come_on_demand(many_groups, opened):
    with opened(many_groups) as page:
        assert page.locator(".world > *").count() == 1 + 900
        assert "node" not in page.text_content(".labels")
        page.check("#network-names")
        assert "node" in page.text_content(".labels")

        page.fill("#network-query", "NODE 417")
        assert view(page)[0] > 1
        assert page.inner_text("#network-readout").startswith("node 417: ")
        page.fill("#network-query", "nobody")
        assert view(page) == [1, 0] and "No node" in page.inner_text("#network-readout")

        first = page.evaluate("JSON.parse(document.getElementById('directory').textContent)[0].name")
        page.touchscreen.tap(*middle(page.locator(".world > *").nth(1)))
        assert page.inner_text("#network-readout").startswith(f"{first}: ")


def test_the_drawing_repeats_and_gives_no_colour_to_two_groups(many_groups, opened):
    drawings = []
    for _ in range(2):
        with opened(many_groups) as page:
            drawings.append(page.inner_html(NETWORK))
            grey = page.locator(f"{NETWORK} .legend g", has_text="any of the other groups").locator("rect").last
            grey = grey.get_attribute("fill")
            page.click("#groups button.more")
            colours = page.evaluate(
                "[...document.querySelectorAll('#groups .swatch')].map((s) => s.attributes.style.value)"
            )
    assert drawings[0] == drawings[1]

    coloured = [colour for colour in colours if grey not in colour]
    assert len(colours) == 30 and len(coloured) == len(set(coloured)) == 20


@pytest.mark.parametrize("place", ["#groups", f"{NETWORK} .legend", "#blocks", "#memberships"])
def test_a_click_on_a_group_lists_its_members(fitted, opened, place):
    shares = fitted.memberships.iloc[:, 1]
    with opened(fitted.report()) as page:
        page.locator(f"{place} [data-group='1']").last.click()
        listed = page.locator("#own-members td:first-child").all_inner_texts()
        assert sorted(map(int, listed)) == sorted(shares.index[shares > 0.5])
        assert page.locator("#members tbody tr").count() == (shares >= 0.2).sum()
        assert page.locator(".world > [opacity]:not(:first-child)").count() == (shares < 0.2).sum()
        assert "members.csv" not in page.inner_text("#members")

        page.keyboard.press("Escape")
        assert page.is_hidden("#members") and page.locator(".world > [opacity]").count() == 0
