"""File readers: bytes in, wire models out."""
