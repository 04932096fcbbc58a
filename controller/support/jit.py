"""Compiling hot loops with numba, cached on disk."""

import contextlib
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


class _ForgivingCache(FunctionCache):
    """A damaged or unwritable cache costs a compilation, not the run."""

    helpers = ""  # a hash of the other files that the code came from

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen) + ((self.helpers,) if self.helpers else ())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def compiled(function: Function) -> Function:
    """Compile `function` at its first call. It must not allocate: the caller passes every array.

    Doing without allocation lets numba drop reference counts, which dominate short calls. The cache watches
    only the file that defines `function`, so keep what it calls in that file, or use `compiled_with`.
    """
    dispatcher: Any = cast(Any, numba.njit)(_nrt=False, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # raised when no cache folder is writable
        dispatcher._cache = _ForgivingCache(function)
    return cast(Function, dispatcher)


def compiled_with(*helpers: Callable[..., Any]) -> Callable[[Function], Function]:
    """`compiled`, with a cache that also watches the files that define `helpers`."""
    sources = b"".join(Path(inspect.getfile(helper)).read_bytes() for helper in helpers)

    def decorate(function: Function) -> Function:
        dispatcher = compiled(function)
        cast(Any, dispatcher)._cache.helpers = hashlib.sha256(sources).hexdigest()
        return dispatcher

    return decorate


class BoundCall:
    """A `compiled` function with fixed arguments. Checking their types anew would cost more than a short call."""

    def __init__(self, function: Any, *arguments: object) -> None:
        self._function, self._arguments = function, arguments
        is_compiled = numba.extending.is_jitted(function)  # it is not under NUMBA_DISABLE_JIT
        self._entry = function.compile(tuple(map(numba.typeof, arguments))) if is_compiled else function

    def __call__(self) -> None:
        self._entry(*self._arguments)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return BoundCall, (self._function, *self._arguments)


def compilable(function: Function) -> Function:
    """Let compiled code call `function`, which stays plain Python for everyone else."""
    return register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)
