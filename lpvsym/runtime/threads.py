"""One thread of BLAS is faster at our sizes, and makes the floating point repeatable."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from threadpoolctl import threadpool_limits

from . import ONE_THREAD


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold the BLAS of NumPy and that of SciPy, which Clarabel uses too, to one thread.

    A limit reaches only the libraries that are loaded. SciPy is slow to load, so it is left for
    later if the environment will limit it then.
    """
    if not ONE_THREAD.items() <= os.environ.items():
        import_module("scipy.linalg")
    with threadpool_limits(1):
        yield
