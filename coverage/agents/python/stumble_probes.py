"""For Python 3.11: compiles each of the project's files a second time, with a probe before each statement.

The usual loader runs first, so errors, warnings and `.pyc` files are what they would be. A probe looks its line up in
a constant of the code, so it needs no name, and calls nothing after the first time.
"""

import ast
import atexit
import os
import sys
import warnings
from collections.abc import Iterator
from importlib.machinery import SourceFileLoader
from types import CodeType
from typing import Any

import stumble_records as records

SECOND_FILE_NAME = "<stumble>"
# The first compilation has shown the warnings. `catch_warnings` would make Python repeat earlier ones.
SILENCE = ("ignore", None, Warning, SECOND_FILE_NAME, 0)
# These compile or pickle a function's bytecode, which they cannot do with probes in it.
BYTECODE_READERS = {"cloudpickle", "dask", "dill", "joblib", "marshal", "numba", "pyspark", "ray"}

Function = ast.FunctionDef | ast.AsyncFunctionDef

probed_files: set[str] = set()


class Prober:
    """Rewrites one file. Without a `path` it is a library's, where only requests and templates are watched."""

    def __init__(self, file: str, path: str | None) -> None:
        self.file, self.path = file, path
        self.lines = records.Lines(path or "")
        self.constants: dict[str, object] = {}

    def compile(self, source: bytes) -> CodeType:
        filters: Any = warnings.filters
        filters.insert(0, SILENCE)
        try:
            tree = ast.parse(source, SECOND_FILE_NAME)
            self.rewrite(tree)
            return self.bind(compile(tree, SECOND_FILE_NAME, "exec", dont_inherit=True))
        finally:
            filters.remove(SILENCE)

    def bind(self, code: CodeType) -> CodeType:
        """Puts the real objects in place of their stand-ins."""
        constants = [
            self.bind(value)
            if isinstance(value, CodeType)
            else self.constants.get(value, value)
            if isinstance(value, str)
            else value
            for value in code.co_consts
        ]
        return code.replace(co_consts=tuple(constants), co_filename=self.file)

    def stand_in(self, value: object) -> ast.expr:
        name = f"<stumble {id(value)}>"
        self.constants[name] = value
        # The compiler would fold an index into a bare string.
        return ast.IfExp(ast.Constant(True), ast.Constant(name), ast.Constant(name))

    def probe(self, line: int) -> ast.expr:
        return ast.Subscript(self.stand_in(self.lines), ast.Constant(line), ast.Load())

    def rewrite(self, node: Any) -> None:
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [it.name for it in node.names] if isinstance(node, ast.Import) else [node.module or ""]
            if any(name.partition(".")[0] in BYTECODE_READERS for name in names):
                raise ValueError("the file must stay as it is")
        for field in ("body", "orelse", "finalbody", "handlers", "cases"):
            for child in getattr(node, field, ()):
                self.rewrite(child)
        if self.path:
            self.probe_blocks(node)
        if isinstance(node, Function):
            start = int(ast.get_docstring(node, clean=False) is not None)
            node.body[start:start] = [placed(ast.Expr(probe), node) for probe in self.entry_probes(node)]

    def probe_blocks(self, node: Any) -> None:
        for field in ("body", "orelse", "finalbody"):
            if block := getattr(node, field, None):
                kept = leading_statements(node) if field == "body" else 0
                probed = block[:kept]
                for index, statement in enumerate(block):
                    for part in [*getattr(statement, "decorator_list", ()), statement]:
                        probed.append(placed(ast.Expr(self.probe(part.lineno)), part))
                    if index >= kept:
                        probed.append(statement)
                setattr(node, field, probed)
        if isinstance(node, ast.ExceptHandler) and node.type:
            node.type = placed(ast.BoolOp(ast.Or(), [self.probe(node.lineno), node.type]), node.type)
        elif isinstance(node, ast.ExceptHandler):
            node.body.insert(0, placed(ast.Expr(self.probe(node.lineno)), node))
        elif isinstance(node, ast.Match):
            cases = []
            for case in node.cases:
                never = ast.match_case(ast.MatchAs(), self.probe(case.pattern.lineno), [ast.Pass()])
                cases += [placed(never, case.pattern), case]
            node.cases = cases

    def entry_probes(self, function: Function) -> Iterator[ast.expr]:
        parameters = tuple(parameter.arg for parameter in function.args.posonlyargs + function.args.args)
        if watched := records.watcher_of(self.file, function.name, parameters):
            see = ast.Attribute(self.stand_in(watched[1]), "see", ast.Load())
            yield ast.Call(see, [ast.Name(watched[0], ast.Load())], [])
        if self.path:
            first_line = min(part.lineno for part in [*function.decorator_list, function])
            route = ast.Call(ast.Attribute(self.stand_in(records.current_route), "get", ast.Load()), [], [])
            place: Any = (self.path, first_line)
            yield ast.Subscript(route, ast.Constant(place), ast.Load())


def leading_statements(node: ast.AST) -> int:
    """How many statements must stay first: the docstring, and imports from `__future__`."""
    if not isinstance(node, ast.Module | ast.ClassDef | Function):
        return 0
    futures = [it for it in node.body if isinstance(it, ast.ImportFrom) and it.module == "__future__"]
    return int(ast.get_docstring(node, clean=False) is not None) + len(futures)


def placed(new: Any, beside: Any) -> Any:
    """Gives the nodes of `new` that have no position an empty one, where `beside` begins."""
    if not hasattr(new, "lineno"):
        new.lineno = new.end_lineno = beside.lineno
        new.col_offset = new.end_col_offset = beside.col_offset
        for child in ast.iter_child_nodes(new):
            if not isinstance(child, ast.expr_context | ast.boolop):
                placed(child, beside)
    return new


def has_watched_method(module: CodeType) -> bool:
    return any(
        records.watcher_of(module.co_filename, method.co_name, method.co_varnames)
        for body in module.co_consts
        if isinstance(body, CodeType)
        for method in body.co_consts
        if isinstance(method, CodeType)
    )


def probed(file: str, path: str | None) -> CodeType | None:
    try:
        with open(file, "rb") as source:
            code = Prober(file, path).compile(source.read())
    except (OSError, SyntaxError, ValueError, TypeError, RecursionError):
        return None
    probed_files.add(file)
    return code


def drop_own_frame(error: BaseException) -> None:
    error.__traceback__ = error.__traceback__ and error.__traceback__.tb_next


def install() -> None:
    usual_get_code, usual_compile = SourceFileLoader.get_code, SourceFileLoader.source_to_code

    def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
        try:
            code = usual_get_code(loader, name)
        except BaseException as error:
            drop_own_frame(error)
            raise
        # A loader that compiles in its own way, such as a type checker's, keeps its code.
        if code is None or type(loader).source_to_code is not usual_compile:
            return code
        path = records.own_path(loader.path)
        return (probed(loader.path, path) if path or has_watched_method(code) else None) or code

    SourceFileLoader.get_code = get_code  # type: ignore[assignment, method-assign]
    see_code.__cantrace__ = True  # type: ignore[attr-defined]
    sys.addaudithook(see_code)


def see_code(event: str, arguments: tuple[Any, ...]) -> None:
    """Runs the main script, which no loader sees, in Python's stead. Tells of code that runs without probes."""
    if event == "exec":
        file = getattr(arguments[0], "co_filename", "")
        if file.endswith(".py") and file not in probed_files and (path := records.own_path(file)):
            records.write("unmeasured", path)
    elif event == "cpython.run_file" and not sys.flags.inspect:
        file = arguments[0]
        path = records.own_path(file)
        if not (path and os.path.isfile(path) and (code := probed(file, path))):
            return
        main = vars(sys.modules["__main__"])
        main.update(__file__=file, __cached__=None, __loader__=SourceFileLoader("__main__", file))
        interrupts: list[BaseException] = []
        atexit.register(die_of, interrupts)
        try:
            exec(code, main)  # noqa: S102
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                interrupts.append(error)
            drop_own_frame(error)
            raise
        raise SystemExit


def die_of(interrupts: list[BaseException]) -> None:
    """After an uncaught `KeyboardInterrupt`, Python ends by the signal."""
    if interrupts:
        import signal

        sys.stdout.flush()
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.kill(os.getpid(), signal.SIGINT)
