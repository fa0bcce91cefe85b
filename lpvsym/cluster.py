"""A Dask cluster as an executor. Dask is an optional extra."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from .errors import InputError

CONNECT_SECONDS = 10


@contextmanager
def connected(address: str | None) -> Iterator[Executor | None]:
    """The executor of the scheduler at `address`; None without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install lpvsym[dask]") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
    with client:
        if not client.nthreads():
            raise InputError(f"--scheduler {address}: the cluster has no workers")
        yield client.get_executor(pure=False)
