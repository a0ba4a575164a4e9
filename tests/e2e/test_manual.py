"""The manual's commands run as printed, and its tables match the code."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from privcon_schemas import Limits
from tests.support.graphs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ENV = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def run(program, script, server):
    script = script.replace("localhost:8000", f"127.0.0.1:{server.port}")
    return subprocess.check_output([*program, "-c", script], cwd=ROOT, env=ENV, text=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve_and_commands_succeed(page, server):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text())
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
    script = "".join(b for b in blocks(page, "sh") if re.match("curl|privcon|GRAPH=", b))
    run(["bash", "-e"], script.replace("curl -s", "curl -s --fail"), server)
    for code in blocks(page, "python"):
        assert f"# {run([sys.executable], code, server)}" in code


def test_the_readme_shows_the_real_output(server):
    (command,) = (block for block in blocks(PAGES[0], "sh") if block.startswith("curl"))
    assert json.loads(run(["bash"], command, server)) == json.loads(blocks(PAGES[0], "json")[0])


def test_the_table_of_limits():
    rows = re.findall(r"\| `(\w+)` \| ([\d,]+) \|", (ROOT / "docs/deployment.md").read_text())
    assert {name: int(value.replace(",", "")) for name, value in rows} == Limits().model_dump()
