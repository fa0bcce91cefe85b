"""The search for the claim `rate_stable`."""
