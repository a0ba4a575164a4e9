import re
import subprocess
import sys

from pytest import approx

from tests.support.graphs import ROOT


def output_of(script, *arguments):
    command = [sys.executable, ROOT / "examples" / script, *arguments]
    return subprocess.check_output(command, text=True, timeout=600)


def test_five_separate_services_dispatch_and_agent_5_recovers_only_agent_4():
    printed = output_of("separate_agents.py")
    found = re.findall(r"price (\S+), output (\S+) MW", printed)
    assert {price for price, _ in found} == {"14.47718"}
    outputs = [-84.49862, 72.00257, 446.94891, 618.59822, 446.94891]
    assert [float(output) for _, output in found] == approx(outputs, abs=2e-3)
    assert re.findall(r"recovers (.*)", printed) == ["agent 4: alpha 1793.3, beta 166.6"]


def test_dispatch_agrees_with_pandapower(server):
    printed = output_of("pandapower_dispatch.py", server.url)
    pairs = re.findall(r"(\d+\.\d+) +(\d+\.\d+)", printed)
    assert len(pairs) == 7
    assert [float(ours) for ours, _ in pairs] == approx([float(t) for _, t in pairs], abs=1e-2)
    assert int(re.search(r"(\d+)%", printed)[1]) < 100
