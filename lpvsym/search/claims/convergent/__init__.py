"""The search for the claim `convergent`."""
