"""Rules about the Routh polynomials."""
