"""The gradient of the LQR cost as a rational function, for one or two states."""

from fractions import Fraction

import numpy as np

from .characteristic import Characteristic
from .reading import Array, open_loop


def gradient_numerators(found: Characteristic) -> Array:
    """The gradient 2 W (RG - N' - B'P_K) Y_K of the cost in K, times the squares of c_1 to c_n.

    G = K_s + WK is the gain that is applied. With det(sI - M) = s^2 + a_1 s + a_2, the equation
    M'P + PM + V = 0 has, by Cayley and Hamilton, P = (a_2 V + S'VS) / 2a_1a_2 with S = M + a_1 I.
    For one state P = V / 2a_1.
    """
    plant = found.rational
    c, two = [*map(plant.polynomial, found.coefficients)], plant.number(Fraction(2))
    a, n = [x * c[0] ** -1 for x in c], len(c) - 1
    identity = np.array([[plant.number(Fraction(i == j)) for j in range(n)] for i in range(n)])

    def numerator(M: Array, V: Array) -> Array:
        S = M + identity * a[1]
        return V * a[2] + S.T @ V @ S if n == 2 else V

    (_, B), (A_s, B_s) = open_loop(plant), plant.frozen.matrices(plant)
    Q, C, R, cross, K_s, w = map(plant.array, ("Q", "C", "R", "N", "gain", "scale"))
    cross = B * plant.number(Fraction(0)) if cross is None else cross
    Q = C.T @ C if Q is None and C is not None else Q
    G = plant.K if w is None else w * plant.K
    G = G if K_s is None else K_s + G
    A_K = A_s - B_s @ plant.K
    P, Y = numerator(A_K, Q + G.T @ R @ G - cross @ G - (cross @ G).T), numerator(A_K.T, identity)
    tops = (
        ((R @ G - cross.T) * plant.product([two, *a[1:]]) - B.T @ P)
        @ Y
        * (c[0] ** (2 * n) * two**-1)
    )
    found_tops: Array = tops if w is None else w * tops
    return found_tops
