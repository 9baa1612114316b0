"""Finds a Dask scheduler's address from the `scheduler` argument."""

import sys
from typing import TYPE_CHECKING, Any, TypeAlias

from ...common.errors import InputError

if TYPE_CHECKING:
    from distributed import Client
    from distributed.deploy import Cluster

Scheduler: TypeAlias = "str | Cluster | Client"


class Address(str):
    """An address with its TLS credentials. If `security` is None, Dask's settings give them."""

    security: Any = None


def address_of(scheduler: Any) -> Address:
    """Check an address, or take it and its credentials from a Dask cluster or client."""
    if isinstance(scheduler, str) and scheduler.strip():
        return Address(scheduler.strip())
    return _address_from_dask(scheduler)


def _address_from_dask(scheduler: Any) -> Address:
    # Dask is slow to import, and a user who has a client has already imported it.
    dask = sys.modules.get("distributed")
    is_client = dask is not None and isinstance(scheduler, dask.Client)
    if not (is_client or hasattr(type(scheduler), "scheduler_address")):
        raise InputError(
            'scheduler is an address, as in "tls://10.0.0.5:8786", or a Dask cluster or client, '
            f"not {scheduler!r}."
        )
    status = getattr(scheduler, "status", "running")
    if getattr(status, "name", status) != "running":
        kind = "client" if is_client else "cluster"
        raise InputError(f"The Dask {kind} is not running. Start a new one, and give that.")
    address = Address(scheduler.scheduler.address if is_client else scheduler.scheduler_address)
    address.security = getattr(scheduler, "security", None)
    return address
