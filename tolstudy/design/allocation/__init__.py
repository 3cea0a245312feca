"""The cheapest tolerances that meet a target."""
