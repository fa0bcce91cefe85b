"""Deadlines, and the processes in which independent tasks run."""

# The environment in which each common BLAS library uses one thread.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

# Thresholds for `gc.set_threshold`. A search makes millions of small objects and few cycles.
RARE_COLLECTIONS = (200_000, 50, 100)
