"""Graphs held as tables: edge lists and adjacency matrices."""
