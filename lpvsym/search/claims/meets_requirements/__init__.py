"""The search for the claim `meets_requirements`."""
