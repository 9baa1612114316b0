"""Background tasks. A visitor's long job runs on the workers while a thread waits for it."""

import contextvars
import threading
from collections.abc import Callable
from typing import Any

from ...abm.common import InputError


class _Cancelled(BaseException):
    """Stops a task. It is not an `Exception`, so that no job is recorded as having failed."""


class Task:
    """One background task. The page polls for its progress, so its thread touches no widget."""

    def __init__(self, work: Callable[[Callable[[float], None]], Any]) -> None:
        self.share, self.problem, self.done = 0.0, "", False
        self.result: Any = None
        self._cancelled = False
        sandboxed = contextvars.copy_context().run
        threading.Thread(target=sandboxed, args=(self._run, work), daemon=True).start()

    def cancel(self) -> None:
        """Stop the task. Its jobs that have not begun are withdrawn within a second."""
        self._cancelled = True

    def _report(self, share: float) -> None:
        if self._cancelled:
            raise _Cancelled
        self.share = share

    def _run(self, work: Callable[[Callable[[float], None]], Any]) -> None:
        try:
            self.result = work(self._report)
        except InputError as error:
            self.problem = str(error)
        except _Cancelled:
            pass
        except Exception:
            if not self._cancelled:  # after a cancel, it only means that the server is stopping
                self.problem = (
                    "The run failed because of a fault in epilanes. See the server's log."
                )
                raise
        finally:
            self.done = True
