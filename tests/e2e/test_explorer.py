"""The explorer and the docs page, in headless Chromium."""

import json
import os
import shutil
import subprocess
from itertools import pairwise

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.graphs import MATPOWER
from tests.support.servers import serve

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
expect.set_options(timeout=60_000)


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


def load(page, name, data):
    page.set_input_files("#file", {"name": name, "mimeType": "text/plain", "buffer": data})


def agent(page, name):
    return page.get_by_role("button", name=f"Agent {name}:")


def test_it_opens_on_the_papers_example_answered(page):
    expect(page.locator("#summary")).to_have_text("3 protected · 1 exposed · 1 hidden")
    expect(page.locator("#agents tr").nth(2)).to_contain_text("[201.03, 231.15]")
    expect(page.locator(".error, .warning")).to_have_count(0)
    expect(page.locator("#runs-panel polyline")).to_have_count(12)
    expect(page.locator("#observer-panel polyline")).to_have_count(2)
    expect(page.locator("#dispatch-panel .unit").first).to_contain_text("0 at min")
    shapes = {agent(page, name).locator(".shape").get_attribute("d") for name in "345"}
    assert len(shapes) == 3
    expect(agent(page, 2).locator(".shape")).not_to_have_css("stroke-dasharray", "none")


def test_the_twin_differs_where_hidden_and_coincides_where_heard(page):
    hidden, heard = (
        [line.get_attribute("points") for line in figure.locator("polyline").all()]
        for figure in page.locator("#twin-panel figure").all()
    )
    assert hidden[0] != hidden[1]
    assert (len(heard), heard[::2]) == (8, heard[1::2])


def test_attackers_by_mouse_and_by_keyboard(page):
    agent(page, 1).click()
    expect(page.locator("#summary")).to_have_text("0 protected · 3 exposed · 0 hidden")
    for key in ("Enter", "ArrowLeft", "Space"):
        page.keyboard.press(key)
    expect(page.locator("#verdict-panel")).to_contain_text("Choose at least one attacker")
    expect(page.locator("#network .protected, #network .exposed")).to_have_count(0)


def test_an_error_is_shown_in_words_and_takes_the_verdict_away(page):
    page.fill("[name=lower]", "50")
    page.keyboard.press("Tab")
    expect(page.locator("#verdict-panel .error")).to_contain_text("'1', '2' lie outside")
    expect(page.locator("#network .protected")).to_have_count(0)
    load(page, "bad.csv", b"source,target\na\n")
    expect(page.locator("#file-panel .error")).to_contain_text("Line 2")


def test_a_real_case_is_drawn_hardened_and_dispatched(page):
    load(page, "case118.m", (MATPOWER / "case118.m").read_bytes())
    expect(page.locator("#network .agent")).to_have_count(118)
    settle(page)
    expect(page.locator("#network .exposed")).not_to_have_count(0)
    expect(page.locator("#dispatch-panel")).to_contain_text("Price 39.381")
    expect(page.locator("#dispatch-panel .unit")).to_have_count(54)
    boxes = [shape.bounding_box() for shape in page.locator("#network .protected .shape").all()]
    centres = [complex(box["x"], box["y"]) for box in boxes]
    assert min(abs(a - b) for n, a in enumerate(centres) for b in centres[:n]) > boxes[0]["width"]
    page.click("#harden")
    expect(page.locator("#network .link.added")).to_have_count(11)
    expect(page.locator("#summary")).to_contain_text(" 0 exposed")


def test_names_stay_text_on_the_page_and_in_the_copied_command(page, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "$(touch oops)'\nJSON\n`touch oops`", "__proto__", "4"]
    edges = [{"source": a, "target": b} for a, b in pairwise(names)]
    load(page, "<b>.json", json.dumps({"edges": edges}).encode())
    expect(page.locator("#agents")).to_contain_text(names[0])
    settle(page)
    expect(page.locator("img, b, .error")).to_have_count(0)
    page.locator("#verdict-panel .commands summary").click()
    page.locator("#verdict-panel").get_by_role("button", name="Copy").click()
    command = page.evaluate("navigator.clipboard.readText()")
    answer = json.loads(subprocess.check_output(["bash", "-c", command], cwd=tmp_path))
    assert (list(answer["agents"]), list(tmp_path.iterdir())) == (names, [])


def test_the_policy_is_strict(http):
    policy = http.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_an_api_key_can_be_entered(page):
    with serve(api_key="sesame") as guarded:
        page.goto(guarded.url)
        expect(page.locator("#verdict-panel .error")).to_contain_text("API key")
        page.fill("#key", "sesame")
        page.keyboard.press("Tab")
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
