"""Exact algebra, and the one judgement that a matrix of polynomials is definite on a cube."""
