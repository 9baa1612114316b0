"""Runs batches on the workers of a Dask cluster."""

import logging
import math
import sys
import time
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from importlib import metadata
from typing import Any

from .... import __version__
from ...common.errors import InputError, missing_extra
from ...common.in_memory_files import Files
from .batches import run_batch
from .processes import WorkerLost

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


def _run_if_same_version(version: str, batch: bytes, files: Files) -> Any:
    if version != __version__:  # this worker joined after the versions were checked
        raise InputError(_mismatch("A worker", __version__, version))
    return run_batch(batch, files)


def _mismatch(worker: str, theirs: object, ours: str) -> str:
    has = f"epilanes {theirs}" if isinstance(theirs, str) else "no epilanes"
    return f"{worker} has {has}, and this machine has {ours}. Install the same version on all."


def _check_address(address: str) -> None:
    """Check the address and credentials first, as a client that fails is slow to close."""
    import dask.config
    from distributed.comm import get_address_host, parse_address
    from distributed.security import Security

    try:
        get_address_host(address)
    except ValueError:
        raise InputError(
            f'No Dask scheduler answers at "{address}". An address looks like tls://10.0.0.5:8786.'
        ) from None
    if dask.config.get("distributed.client.security-loader", None):  # it supplies credentials
        return
    security, (scheme, _) = Security(), parse_address(address)
    if scheme == "tcp" and security.require_encryption:
        raise InputError(f'Dask\'s settings require TLS. Give a tls:// address, not "{address}".')
    if scheme != "tls":
        return
    if not (security.tls_ca_file and security.tls_client_cert):
        raise InputError(
            "A tls:// address needs the cluster's certificate and key. Set DASK_CONFIG to a "
            "settings file that names them, as docs/cluster.md shows."
        )
    try:
        security.get_connection_args("client")
    except OSError as error:
        raise InputError(
            f"The TLS certificate or key cannot be read ({error.strerror}). Check the files that "
            "Dask's settings name under distributed.comm.tls."
        ) from None


def _no_answer(address: str) -> str:
    if address.startswith("tls://"):
        return (
            f'No Dask scheduler answers at "{address}", or it refuses these credentials. Check '
            "the address, and use the same certificate and key as the scheduler."
        )
    return (
        f'No Dask scheduler answers at "{address}". Give the address that `dask scheduler` '
        "printed, with its tls:// or tcp://, as in tls://10.0.0.5:8786."
    )


class Cluster:
    """A connection to a scheduler, whose workers may come and go."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise missing_extra("A scheduler", "Dask", "cluster") from None
        self._address, self._killed = address, distributed.KilledWorker
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we report errors
        security = getattr(address, "security", None)
        if security is None:
            _check_address(address)
        try:
            # Use a separate client, so that closing it cancels only our jobs.
            self._client: Any = distributed.Client(
                str(address), timeout=_CONNECT_SECONDS, set_as_default=False, security=security
            )
        except (OSError, ValueError, TypeError, AssertionError, RuntimeError):
            raise InputError(_no_answer(address)) from None
        self._sent: dict[str, tuple[bytes, Any]] = {}
        self._slots, self._counted = 1, -math.inf
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def _check_workers(self) -> None:
        versions = self._client.run(metadata.version, "epilanes", on_error="return")
        for worker, version in versions.items():
            if version != __version__:
                raise InputError(_mismatch(f"The worker at {worker}", version, __version__))

    @property
    def slots(self) -> int:
        """The number of batches that the cluster can run at once."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with suppress(OSError):  # the jobs will report a lost scheduler
                before, self._slots = self._slots, sum(self._client.nthreads().values())
                if before and not self._slots:  # also when a cluster's jobs run out of time
                    message = f"Waiting for workers to join {self._address}."
                    print(message, file=sys.stderr, flush=True)
            self._counted = time.monotonic()
        return max(1, self._slots)

    def submit(self, batch: bytes, files: Files) -> Future[Any]:
        """Send a batch to the cluster, and return the future of its outcomes."""
        if self._client.status != "running":
            raise self._lost()
        for name, content in files.items():
            if name not in self._sent or self._sent[name][0] != content:
                # Unlike scattered data, a task can be run again if its worker dies.
                self._sent[name] = content, self._client.submit(bytes, content)
        file_futures = {name: self._sent[name][1] for name in files}
        remote = self._client.submit(
            _run_if_same_version, __version__, batch, file_futures, pure=False
        )
        local: Future[Any] = Future()
        local.set_running_or_notify_cancel()
        remote.add_done_callback(lambda done: self._copy_result(done, local))
        return local

    def _copy_result(self, remote: Any, local: Future[Any]) -> None:
        with suppress(InvalidStateError):
            try:
                local.set_result(remote.result())
            except self._killed:
                local.set_exception(WorkerLost())
            except BaseException as error:
                local.set_exception(error if remote.status == "error" else self._lost())
        remote.release()

    def _lost(self) -> InputError:
        return InputError(f"The connection to the scheduler at {self._address} was lost.")

    def close(self) -> None:
        """Cancel our jobs, and leave the cluster running."""
        self._client.close(timeout=_CONNECT_SECONDS)
