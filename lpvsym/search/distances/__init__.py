"""Brackets of d_i, the distance from the box to the gains at which the Routh polynomial f_i <= 0."""
