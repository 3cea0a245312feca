"""Problem → Estimate: the registry, and one module a method."""
