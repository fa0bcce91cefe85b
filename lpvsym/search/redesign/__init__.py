"""Ways on when a design is refuted: another box, or narrower ranges."""
