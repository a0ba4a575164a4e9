"""A sealed dispatch within line limits, against the same fleet's without them: `make bench`.

Three parties, each a process and a judge, are timed from launch to exit. The delayed run passes
every connection through a relay on loopback, which holds each piece back and counts the bytes.
"""

import asyncio
import json
import resource
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path

from privcon.party import make_plan
from privcon.party.documents.keys import split_address
from tests.benchmarks.measuring import Report, paired_times
from tests.support.graphs import DATA
from tests.support.grids import pglib_files
from tests.support.parties import free_ports, join_command, make_cards, outputs_of
from tests.support.shared_cases import cost_of, inputs_of

CASES = {"case118_ieee": (3, 818, 6.6, 5), "case300_ieee": (30, 4205, 1804, 1)}
"""The most for the ratio, the rounds and a judge's MB, and how often the ratio is taken."""
NAMES, DELAY = "abc", 0.02


def commands_for(folder, path, *, grid):
    folder.mkdir()
    cards = make_cards(folder, NAMES)
    plan = make_plan(cards, "dispatch", algorithm="sealed", grid=path if grid else None, warn=str)
    (folder / "plan.json").write_text(plan.text())
    parties = zip(NAMES, inputs_of(path, 3, grid=grid), strict=True)
    return cards, [join_command(folder, *party) for party in parties]


async def delayed(cards, commands, folder):
    """The seconds, and the most bytes that went one way on one connection."""
    carried, loop = Counter(), asyncio.get_running_loop()

    async def pipe(reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(1 << 20):
                carried[writer] += len(data)
                loop.call_later(DELAY, lambda d=data: writer.is_closing() or writer.write(d))
        await asyncio.sleep(2 * DELAY)
        writer.close()

    async def relay(port, reader, writer):
        try:
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
        except ConnectionError:
            return writer.close()
        return await asyncio.gather(pipe(reader, far_writer), pipe(far_reader, writer))

    ports = free_ports(3)
    servers = [
        await asyncio.start_server(partial(relay, port), *split_address(card.address))
        for card, port in zip(cards, ports, strict=True)
    ]
    moved = [[*c, "--listen", f"127.0.0.1:{port}"] for c, port in zip(commands, ports, strict=True)]
    began = time.perf_counter()
    await asyncio.to_thread(outputs_of, moved, folder)
    seconds = time.perf_counter() - began
    await asyncio.sleep(5 * DELAY)
    for server in servers:
        server.close()
    return seconds, max(carried.values())


def measure(report, name, folder):
    path, (ratio, rounds, megabytes, repeats) = pglib_files()[f"pglib_opf_{name}"], CASES[name]
    cards, within = commands_for(folder / "grid", path, grid=True)
    _, without = commands_for(folder / "plain", path, grid=False)
    results = []
    times = paired_times(
        lambda: results.append(outputs_of(within, folder / "grid")),
        lambda: outputs_of(without, folder / "plain"),
        rounds=repeats,
    )
    best = json.loads((DATA / "line_limits.json").read_text())[f"pglib_opf_{name}"]["cost"]
    assert all(abs(cost_of(path, printed) / best - 1) < 1e-4 for printed in results)
    report.ratio(f"{name}, launch to exit", times, ratio)
    report(
        f"{name}, rounds", results[0][0]["rounds"], rounds, f"{len(results[0][0]['watched'])} lines"
    )
    seconds, carried = asyncio.run(delayed(cards, within, folder / "grid"))
    report(f"{name}, seconds with 20 ms of delay", seconds)
    report(f"{name}, MB that a judge sends, with TLS, at most", 2 * carried / 1e6, megabytes)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    report(f"{name}, a judge's peak MB, at most", peak, 1000)


if __name__ == "__main__":
    with Report() as figures:
        for case in sys.argv[1:] or CASES:
            with tempfile.TemporaryDirectory() as scratch:
                measure(figures, case, Path(scratch))
