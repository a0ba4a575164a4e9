"""The sockets and TLS that carry a session."""
