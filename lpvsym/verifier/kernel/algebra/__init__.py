"""Exact matrices and polynomials, and the tests of their signs."""
