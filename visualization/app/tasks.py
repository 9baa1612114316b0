"""Long work for one visitor: it runs on the workers, and a thread waits for it."""

import contextvars
import threading
from collections.abc import Callable
from typing import Any

from ...abm.common import InputError


class _Cancelled(BaseException):
    """Not an `Exception`, so that no job is put down as failed by it."""


class Task:
    """The page asks how it is going, so the thread touches no widget."""

    def __init__(self, work: Callable[[Callable[[float], None]], Any]) -> None:
        self.share, self.problem, self.done = 0.0, "", False
        self.result: Any = None
        self._cancelled = False
        sandboxed = contextvars.copy_context().run
        threading.Thread(target=sandboxed, args=(self._run, work), daemon=True).start()

    def cancel(self) -> None:
        """Its jobs that have not begun are withdrawn within a second."""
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
            if not self._cancelled:  # or else the server is stopping
                self.problem = (
                    "That failed, through a fault in epilanes. The server's log says why."
                )
                raise
        finally:
            self.done = True
