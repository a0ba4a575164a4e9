"""Taking part in a run."""

import asyncio
import json
import os
import sys
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from privcon.errors import listed, quoted
from privcon.party.disclosure import exposure
from privcon.party.documents.files import File, create_file
from privcon.party.documents.keys import Key, split_address
from privcon.party.documents.plan import Plan
from privcon.party.errors import LocalError
from privcon.party.participant import Participant
from privcon.party.tasks.work import AverageResult, DispatchResult
from privcon.party.transport.hub import Hub

if sys.platform == "win32":
    from asyncio import new_event_loop
else:
    from uvloop import new_event_loop

_Value = TypeVar("_Value")


def join(
    plan: Plan,
    key: File,
    data: object,
    *,
    accept_exposure: bool = False,
    listen: str | None = None,
    transcript: File | None = None,
    progress: Callable[[str], None] = lambda _text: None,
) -> AverageResult | DispatchResult:
    """Take part in the plan as the owner of the key file, and block until it has ended.

    `data` is a list of numbers for an average, and `{"generators": [...], "load_mw": ...}` for a
    dispatch. `listen` is this machine's HOST:PORT, if the others reach it under another address.
    `transcript` is a new file for what this party hears in an average by `private`. `progress` is
    told whom the party is waiting for, and any warning.

    Raises `LocalError`, `PeerError` or `NoSolutionError`. A plan that exposes this party to a
    single other one is refused, unless `accept_exposure`.
    """
    own, participant = prepare(
        plan,
        key,
        data,
        accept_exposure=accept_exposure,
        listen=listen,
        transcript=transcript,
        progress=progress,
    )

    async def take_part() -> Hub:
        hub = Hub(plan, participant.me, own, participant.script())
        await hub.run(listen or plan.parties[participant.me].address, progress)
        return hub

    hub = run_to_end(take_part())
    result = participant.conclude(hub.session, hub.obstacles)
    _pass_on_warnings(participant, progress)
    if transcript is not None:
        create_file(transcript, json.dumps(participant.transcript()) + "\n", secret=True)
    return result


def prepare(
    plan: Plan,
    key: File,
    data: object,
    *,
    accept_exposure: bool,
    listen: str | None,
    transcript: File | None,
    progress: Callable[[str], None],
) -> tuple[Key, Participant]:
    """Check all that `join` can check alone. Raises `LocalError`."""
    own = Key.read(key)
    me, record = place_of(own, plan), transcript is not None
    participant = Participant(plan, me, data, accept_exposure=accept_exposure, record=record)
    if not accept_exposure:
        _refuse_exposure(plan, plan.names[me])
    if listen is not None:
        try:
            split_address(listen)
        except ValueError as error:
            raise LocalError("cannot_listen", str(error)) from None
    if transcript is not None:  # find out now, not after a run that cannot be had again
        create_file(transcript, "", secret=True)
        Path(transcript).unlink()
    if sys.platform != "win32" and os.stat(key).st_mode & 0o077:
        progress(f"warning: Other users can reach {key}. Run `chmod 600` on it.")
    _pass_on_warnings(participant, progress)
    return own, participant


def _pass_on_warnings(participant: Participant, progress: Callable[[str], None]) -> None:
    while participant.work.warnings:
        progress(f"warning: {participant.work.warnings.pop(0)}")


def place_of(key: Key, plan: Plan) -> int:
    """Which of the plan's parties holds this key."""
    for place, card in enumerate(plan.parties):
        if card.der == key.certificate:
            return place
    raise LocalError(
        "not_in_plan",
        f"{key.path} belongs to none of the plan's parties, {listed(plan.names)}. Make the plan "
        "with the card that was written beside this key.",
    )


def _refuse_exposure(plan: Plan, name: str) -> None:
    exposers = exposure(plan).exposed_to.get(name)
    if not exposers:
        return
    if len(plan.parties) == 2:
        cure = "With two parties the result itself does that, so add a third"
    elif plan.algorithm == "private":
        cure = "Under `private` more links can expose more, so try `masked` or a ring"
    else:
        cure = "Give it links to two parties or more" + (" with units" if plan.no_units else "")
    raise LocalError(
        "exposed",
        f"This plan exposes {quoted(name)} to {listed(exposers)}. {cure}, or give "
        "`--accept-exposure`.",
    )


def run_to_end(work: Coroutine[Any, Any, _Value]) -> _Value:
    """Run on an event loop of our own: in a thread if this one has a loop, as in a notebook."""
    interrupted: Future[None] = Future()

    async def until_interrupted() -> _Value:
        task = asyncio.ensure_future(work)
        asyncio.wrap_future(interrupted).add_done_callback(lambda _: task.cancel())
        return await task

    def run() -> _Value:
        with asyncio.Runner(loop_factory=new_event_loop) as runner:
            return runner.run(until_interrupted())

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as pool:
            try:
                return pool.submit(run).result()
            except KeyboardInterrupt:  # only this thread gets it, and the other would carry on
                interrupted.set_result(None)
                raise
    return run()
