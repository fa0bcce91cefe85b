"""Brackets of d_i, the distance from the box to the gains with f_i <= 0."""
