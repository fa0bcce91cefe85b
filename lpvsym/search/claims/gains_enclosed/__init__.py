"""The search for the claim `gains_enclosed`."""
