"""The paper's dispatch between five participants, each with a service process of its own.

A participant's cost parameters go only to its own service; the others get its consensus messages.
Afterwards agent 5 takes what it heard to the attack, on its own service.

    python examples/separate_agents.py
"""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import networkx as nx

from privcon.client import Client, TransportError, from_networkx
from privcon_schemas import (
    AgentStartRequest,
    AgentStepRequest,
    Attacker,
    AttackRequest,
    HeardMessage,
    Transcript,
)

# Agreed beforehand, and public.
NETWORK = nx.Graph([("1", "2"), ("2", "3"), ("3", "5"), ("1", "5"), ("4", "5")])
DEMAND_MW = 1500
STEP_SIZE = 0.25
STEPS = 130
START_SPREAD = 30_000

# Each (α, β) is known to its owner alone.
PRIVATE_COSTS = {
    "1": [188.3, 7.17],
    "2": [592.5, 45.9],
    "3": [2567.2, 208.2],
    "4": [1793.3, 166.6],
    "5": [2567.2, 208.2],
}


@contextmanager
def own_service() -> Iterator[Client]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "privcon", "serve", "--port", str(port)]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    try:
        with Client(f"http://127.0.0.1:{port}") as client:
            for _ in range(600):
                try:
                    client.health()
                    break
                except TransportError:
                    time.sleep(0.1)
            yield client
    finally:
        process.terminate()
        process.wait()


class Participant:
    """What runs at one site."""

    def __init__(self, service: Client, reference: list[float]) -> None:
        self.service, self.reference = service, reference
        request = AgentStartRequest(reference=reference, start_spread=START_SPREAD)
        self.latest = service.start_agent(request)

    def step(self, messages: list[list[float]]) -> None:
        """`messages` must hold this step's message from every neighbour."""
        request = AgentStepRequest(
            reference=self.reference,
            state=self.latest.state,
            step_size=STEP_SIZE,
            heard=[HeardMessage(weight=1, message=message) for message in messages],
        )
        self.latest = self.service.step_agent(request)

    def price_and_output(self) -> tuple[float, float]:
        mean_alpha, mean_beta = self.latest.state.value
        price = (DEMAND_MW / len(NETWORK) + mean_alpha) / mean_beta
        alpha, beta = self.reference
        return price, beta * price - alpha


def main() -> None:
    with ExitStack() as services:
        sites = {
            agent: Participant(services.enter_context(own_service()), costs)
            for agent, costs in PRIVATE_COSTS.items()
        }
        heard_by_5: dict[str, list[list[float]]] = {agent: [] for agent in ["5", *NETWORK["5"]]}
        for _ in range(STEPS):
            broadcasts = {agent: site.latest.message for agent, site in sites.items()}
            for agent, log in heard_by_5.items():
                log.append(broadcasts[agent])
            for agent, site in sites.items():
                site.step([broadcasts[neighbour] for neighbour in NETWORK[agent]])
        for agent, site in sites.items():
            price, output = site.price_and_output()
            print(f"agent {agent}: price {price:.5f}, output {output:.3f} MW")

        attack = sites["5"].service.observer_attack(
            AttackRequest(
                graph=from_networkx(NETWORK),
                attacker=Attacker(agents=["5"]),
                step_size=STEP_SIZE,
                transcript=Transcript(messages=heard_by_5, references={"5": sites["5"].reference}),
            )
        )
        for agent in attack.recovered:
            alpha, beta = attack.estimates[agent].value or ()
            print(f"agent 5 recovers agent {agent}: alpha {alpha:.1f}, beta {beta:.1f}")


if __name__ == "__main__":
    main()
