"""Finding the weak agents of a network, and mending it."""
