"""TLS 1.3 in both directions, with each peer pinned to its certificate in the plan."""

import ssl

from privcon.party.documents.keys import Key
from privcon.party.documents.plan import Plan
from privcon.party.errors import LocalError


def pins(plan: Plan, me: int, *, server: bool) -> dict[bytes, int]:
    """The certificates of those who dial this party (`server`), or whom it dials."""
    others = plan.topology.neighbours[me]
    return {plan.parties[n].der: n for n in others if plan.dials(n, me) == server}


def context(key: Key, trusted: dict[bytes, int], *, server: bool) -> ssl.SSLContext:
    """Trusts these certificates alone. The caller must still look up which one the peer holds."""
    made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if server else ssl.PROTOCOL_TLS_CLIENT)
    made.minimum_version = ssl.TLSVersion.TLSv1_3
    made.check_hostname = False  # the whole certificate is pinned, so a host name adds nothing
    made.verify_mode = ssl.CERT_REQUIRED
    if server:
        made.num_tickets = 0  # no resumption: every connection shows its certificate
    try:
        made.load_cert_chain(key.path)
    except OSError:
        detail = f"The TLS library cannot load {key.path}. Restore it, or make a new key."
        raise LocalError("invalid_key", detail) from None
    if trusted:
        made.load_verify_locations(cadata=b"".join(trusted))
    return made
