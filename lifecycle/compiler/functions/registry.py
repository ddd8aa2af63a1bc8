"""Built-in functions, and the matching of a call's arguments to a function's."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from lifecycle.compiler.conversion import quoted
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value
from lifecycle.errors import LifecycleError, suggest
from lifecycle.spec.syntax import Call, Term

_Reader = TypeVar("_Reader", bound=Callable[..., Value])


@dataclass(frozen=True)
class _BuiltIn:
    usage: str
    read: Callable[..., Value]  # (scope, call, then the arguments as terms)
    signature: inspect.Signature

    def __call__(self, scope: Scope, call: Call) -> Value:
        keywords = keywords_of(call)
        try:
            self.signature.bind(scope, call, *call.arguments, **keywords)
        except TypeError:
            known = [p.name for p in self.signature.parameters.values() if p.default is not p.empty]
            raise wrong_arguments(call, self.usage, known) from None
        return self.read(scope, call, *call.arguments, **keywords)


BUILT_IN: dict[str, _BuiltIn] = {}


def built_in(*usages: str) -> Callable[[_Reader], _Reader]:
    """Registers a reader under the name that each usage, such as `ratio(a, b, when_zero)`, starts with."""

    def register(read: _Reader) -> _Reader:
        for usage in usages:
            BUILT_IN[usage.partition("(")[0]] = _BuiltIn(usage, read, inspect.signature(read))
        return read

    return register


def keywords_of(call: Call) -> dict[str, Term]:
    keywords: dict[str, Term] = {}
    for name, term in call.keywords:
        if keywords.setdefault(name, term) is not term:
            raise LifecycleError("E302", f"`{name}=` is given twice.", "Keep one of the two.", term.at)
    return keywords


def wrong_arguments(call: Call, usage: str, keywords: list[str]) -> LifecycleError:
    remedy = f"It is written `{usage}`."
    for name, _ in call.keywords:
        if name not in keywords:
            message = f"`{call.function}` has no argument `{name}=`."
            return LifecycleError("E302", message, suggest(name, keywords, remedy), call.at)
    return LifecycleError("E302", f"{quoted(call)} has the wrong number of arguments.", remedy, call.at)


def switch(scope: Scope, term: Term | None) -> bool:
    """An option that is `true` or `false`."""
    if term is None:
        return False
    _, term = scope.written(term)
    if term.text.lower() not in ("true", "false"):
        raise LifecycleError("E302", f"{quoted(term)} is not a switch.", "Write `true` or `false`.", term.at)
    return term.text.lower() == "true"
