"""Graph files. `graph_file` chooses the reader."""
