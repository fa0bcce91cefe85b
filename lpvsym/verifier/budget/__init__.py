"""What a check may cost. This decides whether a check is attempted, never how it ends."""
