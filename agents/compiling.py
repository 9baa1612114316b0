"""The decorators behind all compiled code.

Compiled code allocates nothing: Python hands it arrays, and grows them when they fill. That lets
Numba's reference counting be switched off, which would otherwise cost more than the epidemic.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from .intrinsics import Reference

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = __name__.partition(".")[0] + "."
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """Mark a function that compiled code calls. From Python it stays an ordinary function."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def called(function: Function) -> Function:
    """As `inlined`, for a function that is large or seldom run, and quicker to compile apart."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    return cast(Function, _cached(partial(numba.njit, nogil=True, **_OPTIONS), function))


class Part:
    """A function of some arrays and three integers, which compiled code calls by its address.

    It is compiled on first need, so a run waits only for the rules that it uses.
    """

    def __init__(self, function: Callable[[Any, int, int, int], int]) -> None:
        self._function, self._code = function, None

    def address(self, arrays: tuple[Any, ...]) -> int:
        """Where its machine code is, in this process. The arrays serve only to give their types."""
        with global_compiler_lock:
            if self._code is None:
                signature = numba.int64(Reference(numba.typeof(arrays)), *[numba.int64] * 3)
                options = {**_OPTIONS, "no_cfunc_wrapper": False}
                self._code = _cached(partial(numba.cfunc, signature, **options), self._function)
            return self._code.address


def _cached(decorator: Callable[..., Any], function: Callable[..., Any]) -> Any:
    # Numba checks only the function's own file, so an edit to a callee would leave stale code.
    function.__qualname__ += "_" + _digest(sys.modules[function.__module__])
    try:
        return decorator(cache=True)(function)
    except RuntimeError:  # there is no folder that Numba may write to
        return decorator()(function)


def _digest(root: ModuleType) -> str:
    """Fingerprint a module's source, and that of every module of ours that it draws on."""
    seen = {root.__name__}
    waiting = [root]
    while waiting:
        for value in vars(waiting.pop()).values():
            name = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
            if isinstance(name, str) and name.startswith(_PACKAGE) and name not in seen:
                seen.add(name)
                waiting.append(sys.modules[name])
    sources = (Path(inspect.getfile(sys.modules[name])).read_bytes() for name in sorted(seen))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:10]


class _Notice(event.Listener):
    """Explains the wait, once, when machine code is not found on disk."""

    given = False

    def on_start(self, event: Any) -> None:
        if not self.given and event.data["dispatcher"].py_func.__module__.startswith(_PACKAGE):
            self.given = True
            print(
                "epilanes is compiling its engine for this machine. "
                "This takes some seconds, and later runs skip it.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Notice())
