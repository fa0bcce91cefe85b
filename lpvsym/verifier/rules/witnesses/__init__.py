"""Rules that refute a claim, or bound a figure from its other side."""
