"""YAML text → a validated Case."""
