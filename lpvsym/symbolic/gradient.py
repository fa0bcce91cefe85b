"""The gradient of the LQR cost as a rational function, for one or two states."""

from sympy import ImmutableMatrix, Mul
from sympy.polys.matrices import DomainMatrix

from .routh import Expansion


def closed_form(expansion: Expansion, *matrices: ImmutableMatrix) -> ImmutableMatrix:
    """2(RK - B'P_K)Y_K for the matrices A, B, K, Q, R, with the f_i as its denominators.

    M'P + PM + W = 0 has P = W / 2c_1 for one state. For two, by Cayley and Hamilton,
    P = (c_2 W + N'WN) / 2c_1c_2 with N = M + c_1 I.
    """
    domain = expansion.ring.to_domain()
    A, B, K, Q, R = (DomainMatrix(expansion.rows(M), M.shape, domain) for M in matrices)
    c, identity = expansion.coefficients, DomainMatrix.eye(A.shape, domain).to_dense()
    denominator = 2 * c[1] * (c[2] if len(c) == 3 else 1)

    def numerator(M: DomainMatrix, W: DomainMatrix) -> DomainMatrix:
        N = M + identity.scalarmul(c[1])
        return W.scalarmul(c[2]) + N.transpose() * W * N if len(c) == 3 else W

    A_K = A - B * K
    P = numerator(A_K, Q + K.transpose() * R * K)
    Y = numerator(A_K.transpose(), identity)
    tops = ((R * K).scalarmul(denominator) - B.transpose() * P) * Y
    bottom = Mul(*(f.as_expr() ** -2 for f in c[1:]))
    return ImmutableMatrix([[(x / 2).as_expr() * bottom for x in row] for row in tops.to_list()])
