"""Values → margins."""
