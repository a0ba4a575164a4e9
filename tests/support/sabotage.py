"""Ways for one party to fail, and the codes that the others may then report."""

from privcon.party.protocol.messages import Data, encode

CODES = {
    "dies": {"disconnected", "never_joined"},
    "freezes": {"stalled", "never_joined"},
    "drops": {"stalled", "never_joined", "invalid_message", "disconnected"},
    "babbles": {"invalid_message"},
    "skips": {"invalid_message"},
    "pads": {"invalid_message", "different_length"},
}


class Saboteur:
    """Makes one party fail as it sends one message of a round."""

    def __init__(self, kind, party, at_round, receiver):
        self.kind, self.target, self.struck_at = kind, (party, receiver, at_round), None

    def __call__(self, run, sender, receiver, message, data):
        if not isinstance(message, Data) or (sender, receiver, message.round) != self.target:
            return data
        self.struck_at = run.now
        if self.kind == "dies":
            run.leave(sender)
        if self.kind == "freezes":
            run.frozen.add(sender)
        return {
            "babbles": b"GET / HTTP/1.1\r\n",
            "skips": encode(Data(message.round + 1, message.body)),
            "pads": encode(Data(message.round, message.body + b"\0")),
        }.get(self.kind, b"")
