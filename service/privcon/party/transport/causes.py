"""Why a connection failed, in words that point to the cure."""

import os
import socket
import ssl

OTHER_CERTIFICATE = "what answers there does not hold its certificate in this plan"
HUNG_UP = (
    "it hangs up, as it would if it were busy with an earlier attempt, or if its plan lacked this "
    "party's card or this link"
)

_OUT_OF_DATE = (9, 10)
"""OpenSSL's codes for a certificate that is not yet valid, and for one that has expired."""
_CLOCK = "this machine's clock is wrong, and makes certificates look out of date"
_REJECTS_US = "its plan lacks this party's card or this link, or its clock is wrong"


def of_dialling(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return _CLOCK if error.verify_code in _OUT_OF_DATE else OTHER_CERTIFICATE
    if isinstance(error, ssl.SSLError):
        if _is_rejection(error):
            return f"it rejects this party's certificate, so {_REJECTS_US}"
        return "the TLS handshake fails"
    if isinstance(error, socket.gaierror):
        return "no such host"
    if isinstance(error, TimeoutError):
        return "no answer"
    return os.strerror(error.errno).lower() if error.errno else "the connection fails"


def of_answering(error: ssl.SSLError) -> str | None:
    """A sentence about a caller whose handshake failed. None if it looks like no party at all."""
    if isinstance(error, ssl.SSLCertVerificationError):
        if error.verify_code in _OUT_OF_DATE:
            return f"A caller was turned away, because {_CLOCK}."
        return (
            "A caller was turned away, because this plan does not list its certificate for a "
            "party that dials here. It may have another key or plan."
        )
    if _is_rejection(error):
        return f"A caller rejected this party's certificate, so {_REJECTS_US}."
    return None


def _is_rejection(error: ssl.SSLError) -> bool:
    reason = getattr(error, "reason", None) or ""
    return "ALERT" in reason and any(word in reason for word in ("CERT", "_CA", "DECRYPT"))
