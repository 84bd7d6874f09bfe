"""The decorators of all compiled code.

Compiled code here never allocates: Python hands it every array. That lets it run without Numba's reference
counting, which would otherwise cost more than the routing arithmetic itself.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from time import perf_counter
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from metavrp.jit.cache import KernelCache, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's rewrites are slow to compile. Without them, write `record.field`, not `record["field"]`.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}


_MANY_OBJECTS = 200_000

_seconds_compiling = 0.0


def clock() -> float:
    """Seconds that stand still while a kernel is compiled or loaded. Time limits go by this clock."""
    return perf_counter() - _seconds_compiling


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Stop `clock` while something is compiled, and the garbage collector, which would find nothing."""
    global _seconds_compiling
    with global_compiler_lock:
        begun, collects = clock(), gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collects:
                # A compilation leaves so many objects that their collection would use up a short time limit.
                if gc.get_count()[0] > _MANY_OBJECTS:
                    gc.collect()
                gc.enable()
            _seconds_compiling += clock() - begun


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return _dispatcher(function, _OPTIONS)


def public_kernel(function: Function) -> Function:
    """Compile a kernel that users call. It counts references, so that it also takes their lists."""
    return _dispatcher(function, _OPTIONS | {"_nrt": True})


def _dispatcher(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = numba.njit(nogil=True, **options)(function)
    if numba.config.DISABLE_JIT:
        return function
    if cache_folder() is not None:
        dispatcher._cache = KernelCache(function)
    compile_for = dispatcher.compile

    def compile_off_the_clock(signature: Any) -> Any:
        with off_the_clock():
            return compile_for(signature)

    dispatcher.compile = compile_off_the_clock
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Let kernels call a function, with positional arguments and at no cost. Python can still call it too."""
    _versions(function)[None] = function, True
    return function


def routine(function: Function) -> Function:
    """Like `inline`, for a large or rarely called function that is better not copied into each caller."""
    _versions(function)[None] = function, False
    return function


def implements(operation: Callable[..., Any], *owners: type) -> Callable[[Function], Function]:
    """Use the function for `operation` wherever the first argument is one of these structs.

    The choice is made while compiling. So the call is direct and, unlike a function passed as an argument,
    it can be cached. An operation that is itself `inline` is the default for all other structs.
    """

    def register(function: Function) -> Function:
        _versions(operation).update(dict.fromkeys(owners, (function, True)))
        return function

    return register


def default_of(operation: Function) -> Function:
    """An inline copy of an operation's own body, for a struct's version to build on."""
    return inline(cast(Function, FunctionType(operation.__code__, operation.__globals__)))


@cache
def _versions(operation: Callable[..., Any]) -> dict[type | None, tuple[Callable[..., Any], bool]]:
    """Teach Numba an operation. The caller fills in who implements it, and whether to inline that."""
    versions: dict[type | None, tuple[Callable[..., Any], bool]] = {}

    def compiled(arguments: Any) -> Any:
        owner = getattr(arguments[0], "instance_class", None) if arguments else None
        return _draft(*versions[owner if owner in versions else None], tuple(map(types.unliteral, arguments)))

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = operation

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return None if keywords else compiled(arguments).signature

    infer_global(operation, types.Function(Typing))

    @lower_builtin(operation, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = compiled(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    return versions


class _DraftLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into kernels.

    Numba would optimise and assemble it by itself, again at each level of nesting. That was two thirds of
    the time to compile the search.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def _draft(function: Callable[..., Any], inlined: bool, arguments: tuple[Any, ...]) -> Any:
    options = _OPTIONS | {"nopython": True, "forceinline": inlined, "no_cpython_wrapper": True}
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
    flags.no_compile = True
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _DraftLibrary(target.codegen(), function.__qualname__)
    return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)
