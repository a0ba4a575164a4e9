"""The commands `serve` and `openapi`."""

import sys
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from privcon.cli.running import read_settings
from privcon.cli.terminal import say, show_error

if TYPE_CHECKING:
    from privcon.api.party import ServedParty

commands = typer.Typer()


@commands.command()
def serve(
    host: Annotated[str, typer.Option(help="0.0.0.0 serves other machines too.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Server processes.")] = 1,
    key: Annotated[
        Path | None, typer.Option(help="A party's key file, to be that party over HTTP.")
    ] = None,
    plan: Annotated[
        list[Path] | None, typer.Option(help="A plan that the party may run. Repeat for more.")
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(help="HOST:PORT to listen on for other parties. Default: the card's address."),
    ] = None,
    accept_exposure: Annotated[
        bool, typer.Option("--accept-exposure", help="Run plans that expose this party.")
    ] = False,
) -> None:
    """Run the HTTP service, and with a key and a plan, take part in runs through it."""
    from privcon.api import server

    settings, party = read_settings(), None
    server.set_environment()
    if key or plan or listen is not None or accept_exposure:
        if not (key and plan):
            _refuse("To be a party, the service needs both `--key` and `--plan`.")
        if workers > 1:
            _refuse("A party is one process, which does one run at a time. Leave out `--workers`.")
        if not settings.api_key:
            _refuse("Set PRIVCON_API_KEY, or anyone who reaches the service can act as this party.")
        party = _party(key, plan, listen, accept_exposure, port)
    server.serve(host, port, workers, settings, party)


def _party(
    key: Path, plans: list[Path], listen: str | None, accept_exposure: bool, port: int
) -> "ServedParty":
    from privcon.api.party import ServedParty
    from privcon.party import LocalError

    @cache  # each plan's check repeats what there is to say of the key
    def say_once(text: str) -> None:
        say(text, stderr=True)

    try:
        return ServedParty(
            key,
            plans,
            accept_exposure=accept_exposure,
            listen=listen,
            http_port=port,
            progress=say_once,
        )
    except LocalError as error:
        _refuse(error.detail)


def _refuse(detail: str) -> NoReturn:
    show_error(detail)
    raise typer.Exit(1)


@commands.command()
def openapi() -> None:
    """Print the OpenAPI document."""
    from privcon.api.openapi import document_text

    sys.stdout.write(document_text())
