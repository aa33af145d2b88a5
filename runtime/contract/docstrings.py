"""The docstrings under a class's fields.

pydantic can read them too, but takes three times as long, which for all the blocks is a fifth of a short command.
"""

from __future__ import annotations

import ast
import inspect
import linecache
from functools import lru_cache
from itertools import pairwise


def field_docstrings(cls: type) -> dict[str, str]:
    """By the field's name. Call it while the `class` statement runs. Without that statement's source, it finds none."""
    body, frame = None, inspect.currentframe()
    while frame and body is None:
        if frame.f_globals.get("__name__") == cls.__module__:
            linecache.checkcache(file := frame.f_code.co_filename)  # a user's file may have been edited since
            module = _parsed("".join(linecache.getlines(file, frame.f_globals)))
            body = _body_of(cls.__name__, frame.f_lineno, module)
        frame = frame.f_back
    found = {}
    for statement, following in pairwise(body or ()):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
    return found


@lru_cache(maxsize=1)  # a module's classes are made one after another
def _parsed(source: str) -> ast.Module:
    try:
        return ast.parse(source)
    except SyntaxError:
        return ast.Module([], [])


def _body_of(name: str, line: int, node: ast.AST) -> list[ast.stmt] | None:
    """The body of the class `name`, if its statement includes `line` and lies at any depth within `node`."""
    if isinstance(node, ast.ClassDef) and node.name == name:
        return node.body
    for child in ast.iter_child_nodes(node):
        may_hold_it = getattr(child, "lineno", line) <= line <= getattr(child, "end_lineno", line)
        if may_hold_it and (body := _body_of(name, line, child)):
            return body
    return None
