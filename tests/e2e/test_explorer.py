"""The explorer and the docs page, in headless Chromium."""

import csv
import gzip
import io
import json
import math
import os
import re
import shutil
import subprocess
from itertools import combinations, pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.graphs import MATPOWER, ROOT
from tests.support.servers import serve

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
expect.set_options(timeout=60_000)

# Bus 1 sells at 10 and bus 2 at 30, to 150 MW of load at bus 3, over three equal lines. Line 1-3
# carries 50 + p1 / 3, so its limit of 80 holds p1 to 90, and bus 3's price is 2 * 30 - 10.
TRIANGLE = b"""function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 2 0 0 0 0 1 1 0 230 1 1.1 0.9;
           3 1 150 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360; 2 3 0 0.1 0 90 0 0 0 0 1 -360 360;
              1 3 0 0.1 0 80 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0];
"""

WEIGHTED = b"""source,target,weight
Northfield,Riverside hydro,120
Riverside hydro,Harbour battery,35
Harbour battery,Eastgate,400
Eastgate,Northfield,8
Eastgate,Windy Ridge,60
Northfield,Solar park,2
Solar park,Old Mill,15
Old Mill,Harbour battery,1
Riverside hydro,Eastgate,20
"""


@pytest.fixture(scope="module")
def browser():
    program = os.getenv("CHROMIUM") or shutil.which("chromium")
    assert program, "install chromium, or set CHROMIUM to a Chrome-like browser"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def page(browser, server):
    """The explorer, watched for script errors, policy violations and requests to other hosts."""
    context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda m: "Content Security Policy" in m.text and faults.append(m.text))
    page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r.url))
    page.goto(server.url)
    settle(page)
    yield page
    context.close()
    assert faults == []


def settle(page):
    expect(page.locator("#summary")).not_to_be_empty()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)
    page.evaluate("new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)))")


def load(page, name, data, field="#file"):
    page.set_input_files(field, {"name": name, "mimeType": "text/plain", "buffer": data})


def load_case(page, name):
    load(page, f"{name}.m", (MATPOWER / f"{name}.m").read_bytes())
    expect(page.locator("#network-name")).to_contain_text(name)


def load_graph(page, data):
    load(page, "graph.csv", data)
    expect(page.locator("#network-name")).to_contain_text("graph.csv")
    settle(page)


def load_path(page, names):
    edges = [{"source": a, "target": b} for a, b in pairwise(names)]
    load(page, "<b>.json", json.dumps({"edges": edges}).encode())
    expect(page.locator("#agents")).to_contain_text(names[0])
    settle(page)


def choose(page, *labels):
    for label in labels:
        page.locator("#settings").get_by_label(label).check()


def edit(page, label, value):
    page.get_by_label(label).fill(value)
    page.keyboard.press("Tab")


def agent(page, name):
    return page.get_by_role("button", name=re.compile(rf"^Agent {name}[:.]"))


def panels(page):
    return page.locator("section:visible").evaluate_all("all => all.map(s => s.id.slice(0, -6))")


def downloaded(page, panel):
    with page.expect_download() as download:
        page.locator(f"#{panel}-panel").get_by_role("button", name="Download").click()
    return Path(download.value.path()).read_bytes()


def table(page, panel):
    text = downloaded(page, panel).decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text, newline="")))


def column(rows, name):
    return [float(row[name]) for row in rows]


def centre(locator):
    box = locator.bounding_box()
    return complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def plotted(page, panel, title):
    """A chart's curves, read off its y axis as a user would. On a log scale, their logarithms."""
    figure = page.locator(f"#{panel}-panel figure", has_text=title)
    heights = [float(line.get_attribute("y1")) for line in figure.locator(".grid").all()]
    texts = figure.locator("[text-anchor=end]").all_text_contents()
    ticks = [float(text.replace("\N{MINUS SIGN}", "-")) for text in texts]
    scale = np.polyfit(heights, np.log10(ticks) if "log" in title else ticks, 1)
    lines = [line.get_attribute("points").split() for line in figure.locator("polyline").all()]
    return [np.polyval(scale, [float(point.split(",")[1]) for point in line]) for line in lines]


def crossed_labels(page):
    """The labels that a link, a mark, a leader or another label touches, as the browser drew them.

    A name inside its mark covers no link, since the mark hides those.
    """
    return page.locator("#network svg").evaluate(
        """frame => {
        const all = (selector) => [...frame.querySelectorAll(selector)];
        const points = (text) => {
          const { x, y, width, height } = text.getBBox();
          const found = [];
          for (let across = 0; across <= width; across++)
            for (let down = -5; down <= 5; down++)
              found.push(new DOMPoint(x + across, y + height / 2 + down));
          return found;
        };
        const within = ({ x, y, width, height }, slack) => (point) =>
          Math.abs(point.x - x - width / 2) <= width / 2 + slack[0] &&
          Math.abs(point.y - y - height / 2) <= height / 2 + slack[1];
        const strokes = all(".link, .leader").map((line) => {
          line.style.strokeDasharray = "none";
          const near = within(line.getBBox(), [3, 3]);
          return (point) => near(point) && line.isPointInStroke(point);
        });
        const marks = all(".shape, .generator .ring").map((shape) => {
          const inverse = shape.parentNode.transform.baseVal.consolidate().matrix.inverse();
          const { a, e, f } = inverse;
          return ({ x, y }) =>
            Math.hypot(a * x + e, a * y + f) < 2 &&
            shape.isPointInFill(new DOMPoint(a * x + e, a * y + f));
        });
        const texts = all("text").map((text) => [text, within(text.getBBox(), [0, -2])]);
        return all("text").filter((text) => {
          const others = texts.filter(([other]) => other !== text).map(([, covers]) => covers);
          if (!text.matches(".inside")) others.push(...strokes, ...marks);
          return points(text).some((point) => others.some((covers) => covers(point)));
        }).map((text) => text.textContent);
      }"""
    )


def test_it_opens_on_the_papers_example_with_both_algorithms(page):
    expect(page.locator("#summary")).to_contain_text("3 protected · 1 exposed")
    private, masked = page.locator(".finding").all()
    expect(private).to_contain_text("r(1) + 0.5 r(2) = 30.12")
    expect(masked).to_contain_text("r(1) + r(2) + r(3) = 261.27")
    cells = page.locator("#agents tr").nth(2).locator("td")
    expect(cells).to_have_text(["", "protected [201.03, 231.15]", "protected [0, 261.27]"])
    expect(page.locator(".error, .warning")).to_have_count(0)
    expect(page.locator("#runs-panel polyline")).to_have_count(12)
    expect(page.locator("#observer-panel polyline")).to_have_count(3)
    shapes = {agent(page, name).locator(".shape").get_attribute("d") for name in "345"}
    assert len(shapes) == 3
    expect(agent(page, 2).locator(".shape")).not_to_have_css("stroke-dasharray", "none")


def test_the_twin_differs_where_hidden_and_coincides_where_heard(page):
    def curves():
        return [
            [line.get_attribute("points") for line in figure.locator("polyline").all()]
            for figure in page.locator("#twin-panel figure").all()
        ]

    _, heard = curves()
    (gap,) = plotted(page, "twin", "Hidden")
    assert abs(gap[0]) > 1
    assert gap[5] == pytest.approx(gap[0] * 0.75**5, rel=0.01)  # it fades by 1 - h a step
    assert (len(heard), heard[::2]) == (8, heard[1::2])
    page.select_option("[name=algorithm]", "masked")
    settle(page)
    (everyone,) = curves()
    assert (len(everyone), everyone[::2]) == (6, everyone[1::2])


def test_hidden_agents_are_not_counted_as_safe(page):
    expect(page.locator("#summary")).not_to_contain_text("hidden")
    card = page.locator(".finding").first
    expect(card).to_contain_text("1 agent is hidden: never heard, which does not mean safe.")
    choose(page, "starts and masks are public")
    expect(card).to_contain_text("1 agent is hidden: never heard, and still exposed.")
    fill = agent(page, 4).locator(".shape").evaluate("shape => getComputedStyle(shape).fill")
    expect(agent(page, 2).locator(".shape")).to_have_css("fill", fill)


@pytest.mark.parametrize("algorithm", ["private", "initialization_free"])
def test_the_observer_visibly_closes_in_on_a_weighted_graph(page, algorithm):
    load_graph(page, WEIGHTED)
    page.select_option("[name=algorithm]", algorithm)
    settle(page)
    errors = plotted(page, "observer", "log scale")
    assert len(errors) == 2
    for error in errors:  # 14 / h steps, each of which multiplies it by 1 - h
        assert error[0] - error[-1] == pytest.approx(14 / math.log(10), abs=0.3)
    ends = [curve[-1] for curve in plotted(page, "observer", "dashed")]
    assert ends[:2] == pytest.approx(ends[2:], abs=0.1)


def test_the_first_swings_of_momentum_do_not_flatten_the_rest(page):
    load_graph(page, WEIGHTED)
    plain, momentum = plotted(page, "runs", "log scale")
    assert momentum.max() > plain.max() + 2
    assert momentum[-1] < plain[-1] - 6
    assert plain[-1] < plain[0] - 1


@pytest.mark.parametrize("width", [1360, 400])
@pytest.mark.parametrize(("graph", "fewest"), [("weighted", 7), ("triangle", 6), ("case118", 50)])
def test_nothing_crosses_a_label(page, graph, fewest, width):
    page.set_viewport_size({"width": width, "height": 900})
    if graph == "case118":
        load_case(page, graph)
    else:
        load_graph(page, {"weighted": WEIGHTED, "triangle": TRIANGLE}[graph])
    settle(page)
    names = page.locator("#network text").all_text_contents()
    assert len(names) >= fewest
    for exposed in page.locator("#network .exposed").all():
        assert re.match("Agent (.*?):", exposed.get_attribute("aria-label"))[1] in names
    assert crossed_labels(page) == []
    page.get_by_label("Zoom in").click()
    settle(page)
    assert crossed_labels(page) == []


def test_advice_names_a_control_or_says_that_it_needs_the_api(page):
    load_graph(page, b"0,1\n0,3\n3,2\n2,1\n")
    advice = page.locator("#file-panel .warning")
    expect(advice).to_contain_text("“First row: a header”")
    expect(advice).to_contain_text("“How graph.csv is read”")
    assert not re.search(r"`|\?\w+=|--", page.locator("main").inner_text())
    edges = [{"source": "a", "target": "b"}, {"source": "b", "target": "a", "weight": 2}]
    load(page, "unbalanced.json", json.dumps({"edges": edges, "directed": True}).encode())
    expect(page.locator("#verdict-panel .error")).to_contain_text("that needs the API")
    page.click("#example")
    edit(page, "Reference of 4", "1e101")
    expect(page.locator("#verdict-panel .error")).to_contain_text("The reference of 4: Must be")


@pytest.mark.parametrize(
    ("path", "message", "shown"),
    [
        (
            "graphs/import",
            "Set `format` to `edge_list` or `adjacency`. Name a column `source`.",
            "Choose “Format: edge list” or “adjacency matrix”. Name a column “source”. See",
        ),
        (
            "graphs/import",
            "Say which with `?directed=true` (--directed) or `false` (--undirected).",
            "Say which with “Direction: one-way” or “two-way”. See",
        ),
        (
            "dispatch",
            "To get one, raise `max_steps`, or set `line_limits` to `check`.",
            "To get one, raise “max_steps”, or clear “keep to line limits”. "
            "The explorer has no control for “max_steps”: that needs the API.",
        ),
        ("graphs/import", "Leave `ids` out.", "Choose “Names: detect”. See"),
        (
            "graphs/import",
            "`directed` is 'x'. Line 2 has `format`.",
            "“directed” is 'x'. Line 2 has “format”.",
        ),
        ("dispatch", "Set `algorithm` to `masked`.", "Choose “Algorithm: masked”."),
    ],
)
def test_messages_are_reworded(page, path, message, shown):
    reword = """async ([path, detail]) =>
        (await import("./explorer/wording.js")).rewordedProblem({ detail }, path)"""
    assert page.evaluate(reword, [path, message]).startswith(shown)


def test_names_in_a_message_are_not_reworded(page):
    names = ["`bounds`", "it's ?header=true (--x)", "'\" POST /v1/dispatch", "PRIVCON_X"]
    load_path(page, names)
    edit(page, "Known bounds", "1000")
    shown = ", ".join(map(repr, names))
    expect(page.locator("#verdict-panel .error")).to_contain_text(f"{shown} lie outside “Known")


def test_attackers_by_mouse_and_by_keyboard(page):
    agent(page, 1).click()
    expect(page.locator("#summary")).to_contain_text("0 protected · 3 exposed")
    for key in ("Enter", "ArrowLeft", "Space"):
        page.keyboard.press(key)
    expect(page.locator("#verdict-panel")).to_contain_text("Choose at least one attacker")
    expect(page.locator("#network .protected, #network .exposed, #agents .status")).to_have_count(0)


def test_a_panel_shows_only_when_it_has_something_to_say(page):
    assert panels(page) == ["network", "verdict", "runs", "twin", "observer"]
    choose(page, "starts and masks are public")  # all are exposed, so there is no twin
    settle(page)
    assert panels(page) == ["network", "verdict", "runs", "observer"]
    choose(page, "Dispatch")  # with no grid
    settle(page)
    assert panels(page) == ["network", "verdict", "dispatch"]


def test_an_edit_reaches_every_panel(page):
    edit(page, "Reference of 4", "100")
    settle(page)
    expect(page.get_by_label("Reference of 4")).not_to_be_focused()
    expect(page.locator("#agents :focus")).to_have_count(1)
    expect(page.locator("#agents tr").nth(3)).to_contain_text("exactly 100")
    expect(page.locator("#runs-panel")).to_contain_text("The average is 113.894")
    choose(page, "Dispatch")
    settle(page)
    # Generator 1 idles, 3 and 5 are at their limits, and 2 and 4 give beta * price - alpha.
    price = (300 + 592.5 + 1793.3) / (45.9 + 100)
    outputs = [0, 45.9 * price - 592.5, 600, 100 * price - 1793.3, 600]
    assert column(table(page, "dispatch"), "output_mw") == pytest.approx(outputs, abs=1e-3)
    page.select_option("[name=algorithm]", "masked")
    expect(page.locator("#dispatch-panel")).to_contain_text("under masked")


def test_an_earlier_question_is_cancelled_and_shows_no_stale_verdict(page):
    page.route("**/privacy-check", lambda route: None, times=2)
    agent(page, 1).click()
    expect(page.locator(".finding .count")).to_have_text(["working…"] * 2)
    expect(page.locator("#network .protected, #agents .status")).to_have_count(0)
    with page.expect_event("requestfailed", lambda request: request.url.endswith("privacy-check")):
        agent(page, 1).click()
    settle(page)
    expect(page.locator("#summary")).to_contain_text("3 protected")
    expect(page.locator(".error")).to_have_count(0)


def test_an_error_is_shown_in_words_and_takes_the_verdict_away(page):
    edit(page, "Known bounds", "50")
    expect(page.locator("#verdict-panel .error")).to_have_text(
        re.compile("^(?!priv).*'1', '2' lie outside “Known bounds”")
    )
    expect(page.locator("#network .protected")).to_have_count(0)
    expect(page.locator("[aria-busy=true]")).to_have_count(0)
    assert panels(page) == ["network", "verdict"]
    load(page, "bad.csv", b"source,target\na\n")
    expect(page.locator("#file-panel .error")).to_contain_text("Line 2")


def test_the_audit_names_who_exposes_whom(page):
    choose(page, "Audit: anyone")
    settle(page)
    rows = {row["agent"]: row for row in table(page, "verdict")}
    assert [row["masked_exposed_to"] for row in rows.values()] == ["", "", "", "5", ""]
    assert rows["4"]["private_exposed_to"] == "5"
    agent(page, 2).click()
    expect(page.get_by_label("Chosen attackers")).to_be_checked()
    expect(page.locator("#network .attacker")).to_have_attribute("aria-label", re.compile("nt 2:"))


def test_values_come_from_a_file(page):
    load(page, "short.csv", b"agent,value\n1,1\n2,2\n3,3\n4,4\nsix,6\n", "#references")
    expect(page.locator("#file-panel .error")).to_contain_text(
        "no reference for 5. The graph has no agent named six."
    )
    expect(page.get_by_label("Reference of 1")).to_have_value("7.17")
    load(page, "r.csv", b"agent,a,b\n5,5,50\n4,-4,40\n3,3,30\n2,2,20\n1,1,10\n", "#references")
    expect(page.locator("#runs-panel")).to_contain_text("The average is 1.4.")
    expect(page.locator("#agents tr").nth(3)).to_contain_text("exactly \N{MINUS SIGN}4")
    page.select_option("#column", "2")
    expect(page.locator("#runs-panel")).to_contain_text("The average is 30.")
    settle(page)
    assert column(table(page, "verdict"), "value") == [10, 20, 30, 40, 50]
    expect(page.locator(".error")).to_have_count(0)
    expect(page.locator("#subjects")).to_be_hidden()


def test_a_file_can_be_read_again_with_options(page):
    load(page, "links.csv.gz", gzip.compress(b"0,1\n0,3\n3,2\n2,1\n"))
    expect(page.locator("#file-panel .warning")).to_contain_text("header")
    expect(page.locator("#network .link")).to_have_count(4)
    page.locator("#file-panel summary").click()
    page.select_option("[name=header]", "true")
    expect(page.locator("#network .link")).to_have_count(3)
    expect(page.locator("#file-panel .warning")).to_have_count(0)


def test_a_case_opens_on_its_dispatch_and_never_calls_a_unit_protected(page):
    load_case(page, "case118")
    settle(page)
    expect(page.locator("#headline")).to_contain_text("Price 39.381")
    expect(page.locator("#network .generator")).to_have_count(54)
    expect(page.locator("#dispatch-panel tbody tr")).to_have_count(54)
    counts = ["21 of 54 costs exposed", "6 of 54 costs exposed"]
    expect(page.locator(".finding .count")).to_have_text(counts)
    expect(page.locator("#network .exposed")).to_have_count(21)
    expect(page.locator("#network .exposed:not(.generator)")).to_have_count(0)
    for view in ("Audit: anyone", "Chosen attackers"):
        choose(page, view)
        settle(page)
        said = page.locator("main").inner_html() + downloaded(page, "verdict").decode()
        assert "may leak" in said
        assert "protected" not in said.lower()
        expect(page.locator("#network .exposed")).not_to_have_count(0)
    shapes = page.locator("#network .shape")
    boxes = shapes.evaluate_all("all => all.map(shape => shape.getBoundingClientRect().toJSON())")
    discs = [(complex(b["x"] + b["right"], b["y"] + b["bottom"]) / 2, b["width"]) for b in boxes]
    assert all(abs(a - b) > (wa + wb) / 2 for (a, wa), (b, wb) in combinations(discs, 2))


def test_a_hardened_graph_is_judged_and_can_be_downloaded_and_loaded(page):
    load_case(page, "case30")
    page.select_option("[name=algorithm]", "masked")
    page.click("#harden")
    expect(page.locator("#network .link.added")).to_have_count(2)
    expect(page.locator("#summary")).to_have_text("Under masked: 0 of 6 costs exposed")
    page.select_option("#coalition", "2")
    expect(page.locator("#network .link.added").nth(2)).to_be_attached()
    saved = downloaded(page, "network")
    graph = nx.Graph((edge["source"], edge["target"]) for edge in json.loads(saved)["edges"])
    assert (len(graph), nx.node_connectivity(graph)) == (30, 3)
    page.click("#unharden")
    expect(page.locator("#summary")).to_have_text("Under masked: 1 of 6 costs exposed")
    load(page, "hardened.json", saved)
    expect(page.locator("#network-name")).to_have_text("hardened.json: 30 agents")
    expect(page.locator("#network .link")).to_have_count(graph.number_of_edges())


def test_lines_show_their_loading_and_buses_their_prices(page):
    load(page, "triangle.m", TRIANGLE)
    expect(page.locator("#headline")).to_contain_text("1 line is at the limit")
    settle(page)
    assert column(table(page, "dispatch"), "output_mw") == pytest.approx([90, 60], abs=0.01)
    assert column(table(page, "prices"), "price") == pytest.approx([50, 30, 10], abs=0.05)
    lines = table(page, "lines")
    assert column(lines, "flow_mw") == pytest.approx([80, 70, 10], abs=0.01)
    assert [line["state"] for line in lines] == ["binding", "busy", ""]
    # One more MW on line 1-3 moves 3 MW from bus 2 to bus 1, which saves 3 * (30 - 10).
    assert [line["toll"] and round(float(line["toll"])) for line in lines] == [60, "", ""]
    tolls = page.locator("#lines-panel tr > :last-child")
    expect(tolls).to_have_text(["Toll", re.compile(r"^(60|59\.9)"), "", ""])
    expect(page.locator("#network .binding")).to_contain_text("80 MW from 1 to 3, 100%")
    assert sorted(page.locator("#network .price").all_text_contents()) == ["10", "30", "50"]
    page.get_by_label("keep to line limits").uncheck()
    expect(page.locator("#network .overloaded")).to_contain_text("100 MW from 1 to 3, 125%")
    expect(page.locator("#headline")).to_contain_text("Price 10 at every bus")
    expect(page.locator("#network .price, #network .tint")).to_have_count(0)
    expect(page.locator("#prices-panel")).to_be_hidden()
    expect(page.locator("#lines-panel")).not_to_contain_text("Toll")
    expect(page.locator("#dispatch-panel .warning")).to_contain_text("Tick “keep to line limits”.")


@pytest.mark.parametrize(
    "saved",
    [str.encode, lambda text: gzip.compress(text.encode("utf-16"))],
    ids=["plain", "packed"],
)
def test_a_json_problem_opens_on_its_dispatch(saved, page):
    load(page, "five.json", saved((ROOT / "examples/five_units.json").read_text()))
    expect(page.locator("#network-name")).to_contain_text("five.json")
    settle(page)
    expect(page.locator("#file-panel")).to_contain_text("replace the file's attacker")
    expect(agent(page, 3)).to_have_class(re.compile("exposed"))  # the plain graph protects it
    assert "protected" not in page.locator("main").inner_text().lower()


def test_a_problems_buses_need_not_be_agents_and_a_dead_island_has_no_flows(page):
    def line(*ends):
        return {"id": ends[0], "from_bus": ends[0], "to_bus": ends[1], "susceptance_mw": 900}

    problem = {
        "graph": {"edges": [{"source": 1, "target": 2}]},
        "generators": [
            {"id": 7, "agent": 1, "bus": 5, "cost": {"linear": 10}, "min_mw": 0, "max_mw": None},
            {"id": 8, "agent": 2, "bus": None, "cost": {"linear": 30}, "min_mw": 0},
        ],
        "loads_mw": {"2": 100},
        "grid": {"lines": [line("X", "Y"), line(5, 2) | {"limit_mw": 40}]},
    }
    load(page, "own.json", json.dumps({"problem": problem}).encode())
    expect(page.locator("#headline")).to_contain_text("total cost 2200. 1 line is at the limit")
    settle(page)
    assert [(row["line"], float(row["toll"])) for row in table(page, "lines")] == [
        ("5", pytest.approx(20))
    ]
    units = [(row["bus"], round(float(row["bus_price"]))) for row in table(page, "dispatch")]
    assert units == [("5", 10), ("2", 30)]
    assert not re.search("NaN|undefined", page.locator("main").inner_html())


def test_a_case_that_cannot_be_dispatched_says_why(page):
    load(page, "heavy.m", TRIANGLE.replace(b"3 1 150", b"3 1 500"))
    expect(page.locator("#headline")).to_contain_text("No dispatch")
    expect(page.locator("#dispatch-panel .error")).to_contain_text("demand")
    expect(page.locator(".finding .count")).to_have_text(["no verdict"] * 2)
    load(page, "baseless.m", TRIANGLE.replace(b"baseMVA = 100", b"baseMVA = 0"))
    expect(page.locator("#file-panel .warning")).to_contain_text("ignores the lines")
    expect(page.locator("#headline")).to_contain_text("Lines are not modelled")


def test_a_large_case_is_drawn_and_can_be_panned_and_zoomed(page):
    load_case(page, "case1354pegase")
    choose(page, "Chosen attackers")
    expect(page.locator("#network .agent")).to_have_count(1354)
    page.fill("#find", "3246")
    page.keyboard.press("Enter")
    expect(page.locator("#network .labels").get_by_text("3246", exact=True)).to_be_visible()
    expect(page.locator("#headline")).to_contain_text("total cost 73059.67")
    bus, frame = agent(page, 3246), page.locator(".frame")
    start = centre(bus)
    assert abs(start - centre(frame)) < 2
    page.mouse.move(start.real, start.imag)
    page.mouse.down()
    page.mouse.move(start.real + 60, start.imag + 30, steps=2)
    page.mouse.up()
    expect(page.locator("#network .attacker")).to_have_count(0)  # a drag is no click
    page.mouse.wheel(0, -100)  # about the pointer, so the bus stays under it
    page.mouse.click(start.real + 60, start.imag + 30)
    expect(bus).to_have_attribute("aria-pressed", "true")
    expect(agent(page, 124)).to_have_class(re.compile("exposed"))  # it hangs on 3246 alone
    near = abs(centre(bus) - centre(agent(page, 124)))
    page.get_by_label("Fit all").click()
    settle(page)
    assert abs(centre(bus) - centre(agent(page, 124))) < near / 4
    inside, outside = page.locator("#network .agent").first.locator(".."), frame.bounding_box()
    assert inside.bounding_box()["width"] < outside["width"]


@pytest.mark.parametrize("case", [None, "case30"])
def test_a_narrow_screen_keeps_its_text_readable(page, case):
    page.set_viewport_size({"width": 420, "height": 800})
    if case:
        load_case(page, case)
    settle(page)
    spills = "all => all.filter(one => one.scrollWidth > one.clientWidth).length"
    assert page.locator("html, .scroll:visible, .chart:visible").evaluate_all(spills) == 0
    heights = "all => all.map(text => text.getBoundingClientRect().height)"
    assert min(page.locator("svg text:visible, .figure:visible").evaluate_all(heights)) >= 12


def test_long_names_are_whole(page):
    names = ["Northfield combined cycle power station", "Riverside hydro", "Harbour battery"]
    load_path(page, names)
    assert sorted(page.locator("#network text").all_text_contents()) == sorted(names)


def test_names_stay_text_on_the_page_and_in_the_copied_command(page, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "$(touch oops)'\nJSON\n`touch oops`", "__proto__", "4"]
    load_path(page, names)
    expect(page.locator("img, b, .error")).to_have_count(0)
    page.locator("#verdict-panel .commands summary").click()
    page.locator("#verdict-panel").get_by_role("button", name="Copy").first.click()
    command = page.evaluate("navigator.clipboard.readText()")
    answer = json.loads(subprocess.check_output(["bash", "-c", command], cwd=tmp_path))
    assert (list(answer["agents"]), list(tmp_path.iterdir())) == (names, [])


def test_names_stay_text_in_a_download(page):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\N{FULLWIDTH EQUALS SIGN}1"]
    plain = ['say "hi", twice', "Łódź", "constructor"]
    load_path(page, [*formulas, "a;=1", *plain])
    edit(page, "Known bounds", "")
    edit(page, "Reference of Łódź", "-5")
    for view in ("Audit: anyone", "Chosen attackers"):
        choose(page, view)
        settle(page)
        rows = table(page, "verdict")
        assert [row["agent"] for row in rows] == [*(f"'{f}" for f in formulas), "a;'=1", *plain]
        cells = [cell for row in rows for cell in row.values() if cell != "-5"]
        assert not [cell for cell in cells if re.search("(^|;)[-=+@]", cell)]
    assert rows[-2]["value"] == "-5"


def test_the_policy_is_strict(http):
    policy = http.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_an_api_key_can_be_entered(page):
    expect(page.locator("#key")).to_be_hidden()
    with serve(api_key="sesame") as guarded:
        page.goto(guarded.url)
        expect(page.locator("#verdict-panel .error").first).to_contain_text("API key")
        edit(page, "API key", "sesame")
        settle(page)
        assert "sesame" not in page.locator("main").text_content()


@pytest.mark.parametrize("operation", ["privacy-privacyCheck", "dispatch-importDispatch"])
def test_examples_run_from_the_docs_page(page, server, operation):
    page.goto(f"{server.url}/docs")
    block = page.locator(f"#operations-{operation}")
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Execute").click()
    expect(block.locator(".live-responses-table .response .response-col_status")).to_have_text(
        "200"
    )
