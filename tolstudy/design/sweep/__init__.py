"""A grid of studies of one case."""
