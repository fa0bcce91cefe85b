"""The search for the claim `well_posed`."""
