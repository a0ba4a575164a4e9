"""Rounds, messages and blame. Nothing here does I/O."""
