"""The ways in which parties add up private numbers."""
