"""What a rule is made of, for those that compile it or export it."""

from __future__ import annotations

import inspect
from typing import Any


def helpers_of(*rules: Any) -> list[Any]:
    """The rules and the functions of ours that they call, each after those that it calls."""
    found: dict[Any, None] = {}

    def visit(function: Any) -> None:
        names = function.__code__.co_names
        scopes = [function.__globals__]
        scopes += [vars(m) for name in names if inspect.ismodule(m := scopes[0].get(name))]
        for used in (scope.get(name) for scope in scopes for name in names):
            ours = (
                inspect.isfunction(used) and used.__module__.split(".")[0] == __name__.split(".")[0]
            )
            if ours and used is not function and used not in found:
                visit(used)
        found[function] = None

    for rule in rules:
        visit(rule)
    return list(found)


def python_source(name: str, arguments: tuple[str, ...], rule: Any) -> str:
    """A pointwise float rule as stand-alone source, whose last function gives the value alone."""
    helpers = helpers_of(rule)
    named = {n: f.__globals__.get(n) for f in helpers for n in f.__code__.co_names}
    parts = [f"{n} = {x!r}" for n, x in sorted(named.items()) if isinstance(x, int | float)]
    parts += [inspect.getsource(helper).strip().replace("\n\n", "\n") for helper in helpers]
    exact = ", ".join(f"{argument}, 0.0" for argument in arguments)
    parts.append(f"def _{name}({', '.join(arguments)}):\n    return {rule.__name__}({exact})[0]")
    return "\n\n".join(parts)
