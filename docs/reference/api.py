"""Every public name, with its signature as the source has it and its docstring."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

import zburst
from docs.reference.markdown import prose

PACKAGES_OWN = {"request", "spectrum", "record", "parts"}  # By which it talks to a board.


def blocks() -> Iterator[str]:
    yield "# Python API"
    yield prose(inspect.cleandoc(zburst.__doc__ or "").partition("\n\n")[2])
    yield "[The tutorial](../tutorial.md#from-python) has an example."
    for title, is_kind in ("Functions", inspect.isfunction), ("Classes", inspect.isclass):
        yield f"## {title}"
        for name in sorted(zburst.__all__, key=str.lower):
            if is_kind(thing := getattr(zburst, name)):
                yield f"### `{name}`"
                yield from _class(thing) if inspect.isclass(thing) else _function(thing)


def _parsed(thing: Any) -> tuple[list[str], Any]:
    source = textwrap.dedent(inspect.getsource(thing))
    return source.splitlines(), ast.parse(source).body[0]


def _opening(lines: list[str], node: Any) -> list[str]:
    """From ``def`` or ``class`` to its colon."""
    above = lines[node.lineno - 1 : node.body[0].lineno - 1] or [lines[node.lineno - 1]]
    last = next((k for k, line in enumerate(above) if line.endswith(":")), 0)
    return above[: last + 1]


def _code(lines: list[str]) -> str:
    return "\n".join(["```python", *lines, "```"])


def _function(function: Any) -> Iterator[str]:
    yield _code(_opening(*_parsed(function)))
    yield prose(inspect.cleandoc(function.__doc__ or ""))


def _class(kind: type) -> Iterator[str]:
    """With what it inherits from classes that have no entry of their own."""
    hidden = [
        base
        for base in reversed(kind.__mro__[1:])
        if base.__module__.startswith("zburst") and base.__name__ not in zburst.__all__
    ]
    fields, methods = [], {}
    for base in [*hidden, kind]:
        lines, node = _parsed(base)
        for part in node.body:
            if isinstance(part, ast.AnnAssign) and not ast.unparse(part).startswith("_"):
                fields += lines[part.lineno - 1 : part.end_lineno]
            elif isinstance(part, ast.FunctionDef) and _is_for_users(part.name):
                if "property" in "".join(map(ast.unparse, part.decorator_list)):
                    said = (ast.get_docstring(part) or "").partition("\n")[0]
                    fields += [f"    # {said.replace('``', '')}"] * bool(said)
                    fields.append(f"    {part.name}: {ast.unparse(part.returns)}")
                else:
                    methods[part.name] = getattr(kind, part.name)
    yield _code([*_opening(lines, node), *fields])
    yield prose(ast.get_docstring(node) or "")
    for name, method in methods.items():
        yield f"#### `{kind.__name__}.{name}`"
        yield from _function(method)


def _is_for_users(member: str) -> bool:
    return member == "__init__" or not (member.startswith("_") or member in PACKAGES_OWN)
