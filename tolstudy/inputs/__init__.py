"""Standard normal space → the values of the variables."""
