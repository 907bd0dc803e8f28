"""Reaching a Dask cluster, and making sure that its workers can run what they will be sent."""

import logging
import warnings
from typing import Any

from fzn_pyprop import __version__
from fzn_pyprop.errors import RunError

PATIENCE_SECONDS = 3


def connect(address: str) -> Any:
    """A `distributed.Client`. Whatever is wrong with the cluster is a RunError."""
    try:
        import distributed
    except ImportError:
        raise RunError('--cluster needs Dask: install pyprop with its extra, as in pip install ".[cluster]"') from None
    # Dask's own reports come with tracebacks.
    for name in ("distributed", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", module="distributed")
    try:
        client = distributed.Client(address, timeout=PATIENCE_SECONDS, set_as_default=False)
    except Exception as error:
        raise RunError(f"cannot reach a Dask scheduler at {address}: {summary(error)}") from None
    try:
        client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
    except TimeoutError:
        client.close()
        raise RunError(f"the Dask scheduler at {address} has no worker") from None
    if fault := _fault_of_workers(client):
        client.close()
        raise RunError(fault)
    return client


def summary(error: BaseException) -> str:
    return str(error).partition("\n")[0] or type(error).__name__


def _fault_of_workers(client: Any) -> str | None:
    def version() -> str | None:
        """Nested, so that it is sent as code, which a worker can run without pyprop."""
        try:
            return __import__("fzn_pyprop").__version__
        except (ImportError, AttributeError):
            return None

    for worker, found in client.run(version, on_error="return").items():
        if isinstance(found, OSError):
            continue  # It has just died, which Dask deals with.
        if isinstance(found, BaseException):
            return f"the Dask worker at {worker} cannot run pyprop: {summary(found)}"
        if found != __version__:
            has = f"pyprop {found}" if found else "no pyprop"
            return f"the Dask worker at {worker} has {has}, but this is pyprop {__version__}"
    return None
