"""A Lyapunov matrix X(rho) for any of the verifier's inequalities, under bounded rates.

loops = Loops.of(plant, box, clock)
for rung in Ladder(loops, decrease(loops), effort).rungs():
    if found := solved(rung.start(), 1.0, clock):
        X, multipliers, cover, _ = next(rounded(found))
"""
