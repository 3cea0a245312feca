"""The page's plots, one module a topic."""
