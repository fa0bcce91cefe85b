"""The search for storage functions: the verifier's dissipation inequality, solved and rounded."""
