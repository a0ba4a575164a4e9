"""Graph formats that declare their nodes, and then the links among them."""
