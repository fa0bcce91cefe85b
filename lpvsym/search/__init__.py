"""The untrusted search: it proposes proofs and witnesses in floating point.

`plan.settle_claims` is the way in. Nothing found here counts until the verifier has checked it.
"""
