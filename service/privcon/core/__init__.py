"""The mathematics: arrays in, frozen dataclasses out. Agents are indices; values are (N, d)."""
