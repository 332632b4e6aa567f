"""Prints the statements and functions of the files named on standard input, without running them."""

import ast
import sys
import warnings
from collections.abc import Iterator
from types import CodeType

Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef


def lines_with_code(code: CodeType) -> set[int]:
    lines = {line for _, _, line in code.co_lines() if line}
    return lines.union(*(lines_with_code(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def first_line(node: ast.stmt) -> int:
    return (
        node.decorator_list[0].lineno if isinstance(node, Definition) and node.decorator_list else node.lineno
    )


def spans(node: ast.AST, source: list[bytes]) -> Iterator[tuple[int, int]]:
    """The first and last line of each statement that begins a line. A compound one ends before its block."""

    def begins_line(statement: ast.stmt | ast.ExceptHandler) -> bool:
        before = source[statement.lineno - 1][: statement.col_offset]
        return before.strip() in (b"", b"else:", b"finally:")

    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Module | Definition) and ast.get_docstring(node) is not None:
        children.remove(node.body[0])
    if isinstance(node, Definition):
        yield from ((it.lineno, it.end_lineno or it.lineno) for it in node.decorator_list)
    if isinstance(node, ast.Match):
        yield node.lineno, node.subject.end_lineno or node.lineno
    elif (
        isinstance(node, ast.match_case)
        or isinstance(node, ast.stmt | ast.ExceptHandler)
        and begins_line(node)
    ):
        first = (node.pattern if isinstance(node, ast.match_case) else node).lineno
        block = getattr(node, "body", None)
        last = first_line(block[0]) - begins_line(block[0]) if block else getattr(node, "end_lineno", first)
        yield first, max(first, last)
    for child in children:
        if not isinstance(child, ast.expr):
            yield from spans(child, source)


def functions(node: ast.AST, prefix: str) -> Iterator[str]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef):
            yield f"{first_line(child)}\t{child.end_lineno}\t\t{prefix}{child.name}"
        if not isinstance(child, ast.expr):
            yield from functions(child, f"{prefix}{child.name}." if isinstance(child, Definition) else prefix)


def describe(path: str) -> Iterator[str]:
    with open(path, "rb") as file:
        source = file.read()
    tree = ast.parse(source)
    lines = source.removeprefix(b"\xef\xbb\xbf").splitlines()
    code = lines_with_code(compile(tree, path, "exec", dont_inherit=True))
    statements = [
        f"{first}-{last}" for first, last in spans(tree, lines) if code.intersection(range(first, last + 1))
    ]
    yield f"statements\t{path}\t{','.join(statements)}"
    yield from (f"function\t{path}\t{function}" for function in functions(tree, ""))


warnings.simplefilter("ignore")
for name in sys.stdin.buffer.read().decode().split("\n"):
    try:
        sys.stdout.buffer.write("".join(f"{record}\n" for record in describe(name)).encode())
    except (OSError, SyntaxError, ValueError, RecursionError):
        continue
