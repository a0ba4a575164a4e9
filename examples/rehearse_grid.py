"""Rehearse a sealed dispatch within line limits: three parties share a case, on this machine.

    python examples/rehearse_grid.py CASE.m FOLDER

FOLDER is made, and keeps the keys, the plan, and each party's input and result, to copy from.
"""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from privcon.client import Client, PrivConError
from privcon.party import PartyError, exposure, keygen, make_plan

PARTIES = ("north", "south", "east")


def shares_of(case: Path) -> list[dict]:
    """The case's generators and loads, dealt round the parties like cards."""
    with Client.local() as client:
        problem = client.import_dispatch(case.read_bytes(), grid=True).problem
    units, by_bus = [], dict(problem.loads_mw or {})
    for unit in problem.generators:
        fields = unit.model_dump(exclude={"agent"}, exclude_none=True) | {"bus": unit.agent}
        if unit.min_mw is not None and unit.min_mw == unit.max_mw:  # this spares the judges a block
            by_bus[unit.agent] = by_bus.get(unit.agent, 0) - unit.min_mw
        else:
            units.append(fields)
    loads = list(by_bus.items())
    return [{"generators": units[n::3], "loads_mw": dict(loads[n::3])} for n in range(3)]


def free_ports() -> list[int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in PARTIES]
        return [probe.getsockname()[1] for probe in probes]


def prepare(case: Path, folder: Path) -> list[list[str]]:
    """Write the parties' files, and return their commands."""
    shares = shares_of(case)
    folder.mkdir(parents=True)
    cards = [
        keygen(name, address=f"127.0.0.1:{port}", folder=folder)
        for name, port in zip(PARTIES, free_ports(), strict=True)
    ]
    idle = [name for name, share in zip(PARTIES, shares, strict=True) if not share["generators"]]
    plan = make_plan(cards, "dispatch", algorithm="sealed", grid=case, no_units=idle, warn=print)
    (folder / "plan.json").write_text(plan.text())
    commands = []
    for name, share in zip(PARTIES, shares, strict=True):
        (folder / f"{name}.json").write_text(json.dumps(share, indent=1))
        files = ["plan.json", "--key", f"{name}.key", "--input", f"{name}.json"]
        commands.append([sys.executable, "-m", "privcon", "join", *files, "--run", "rehearsal"])
        if name in exposure(plan).exposed_to:  # the case has too few generators to go round
            commands[-1].append("--accept-exposure")
    return commands


def main(case: Path, folder: Path) -> int:
    """The first party has the terminal. The others write to NAME.txt."""
    first, *others = prepare(case, folder)
    with ExitStack() as stack:
        for name, command in zip(PARTIES[1:], others, strict=True):
            log = stack.enter_context((folder / f"{name}.txt").open("w"))
            stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        return subprocess.run(first, cwd=folder).returncode


if __name__ == "__main__":
    if len(sys.argv) != 3 or not Path(sys.argv[1]).is_file() or Path(sys.argv[2]).exists():
        sys.exit("Give a MATPOWER case, and then a folder that does not exist yet.")
    try:
        sys.exit(main(*map(Path, sys.argv[1:])))
    except (PrivConError, PartyError, OSError) as error:
        sys.exit(f"error: {error}")
