"""Writes each fact at once, the first time that it comes up. So no thread is needed, and a kill loses nothing."""

import os
from collections.abc import Callable
from contextvars import ContextVar
from types import CodeType

CO_NEWLOCALS = 2
MAX_ROUTES = 3000
MAX_REMEMBERED_PATHS = 10_000
MAX_TARGET_CHARS = 2000
INSTALLED = {"site-packages", "dist-packages", "node_modules", "__pycache__"}
FOLDER = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
RECORDS = os.path.join(FOLDER, "records")
ROOT = os.readlink(os.path.join(FOLDER, "root")).rstrip("/") + "/"

# gevent and test doubles replace these later.
_open, _write, _close = os.open, os.write, os.close


def write(*fields: object) -> None:
    """The file is opened each time, since a daemon closes the descriptors that it inherits."""
    try:
        descriptor = _open(RECORDS, os.O_WRONLY | os.O_APPEND)
        try:
            _write(descriptor, ("\t".join(map(str, fields)) + "\n").encode(errors="replace"))
        finally:
            _close(descriptor)
    except (OSError, RecursionError):
        pass


def own_path(name: str) -> str | None:
    """The real path of a file of the project."""
    if name.startswith("<") or not name.isprintable():
        return None
    try:
        path = os.path.realpath(name)
    except OSError:
        return None
    return path if path.startswith(ROOT) and INSTALLED.isdisjoint(path[len(ROOT) :].split("/")) else None


def is_function(code: CodeType) -> bool:
    """Not a module, a class's body, a lambda or a comprehension."""
    return bool(code.co_flags & CO_NEWLOCALS) and not code.co_name.startswith("<")


class Lines(dict[int, None]):
    """Looking up a line reports that it ran."""

    # It becomes a constant of code objects, which must stay hashable.
    __hash__ = object.__hash__  # type: ignore[assignment]
    __eq__ = object.__eq__

    def __init__(self, path: str) -> None:
        self.path = path

    def __missing__(self, line: int) -> None:
        self[line] = None
        write("ran", self.path, line)


class Route(dict[tuple[str, int], None]):
    """Looking up a file and a function's first line, or 0, reports that a request to this route used them."""

    def __init__(self, request: str) -> None:
        self.request = request

    def __missing__(self, place: tuple[str, int]) -> None:
        self[place] = None
        write("entered", place[0], place[1] or "", self.request)


NO_ROUTE = Route("")
current_route = ContextVar("stumble_route", default=NO_ROUTE)
routes: dict[str, Route] = {}
template_paths: dict[str, str | None] = {}


def begin_request(method: str, path: str, query: str) -> None:
    segments = ["*" if any(map(str.isdigit, segment)) else segment for segment in path.split("/")]
    names = sorted({pair.partition("=")[0] for pair in query.split("&")})
    shape = f"{method} {segments} {names}"
    if shape not in routes and len(routes) < MAX_ROUTES:
        routes[shape] = Route("")
    route = routes.get(shape, NO_ROUTE)
    if route is not NO_ROUTE:
        target = f"{path}?{query}" if query else path
        route.request = " ".join(f"{method} {target[:MAX_TARGET_CHARS]}".split())
    current_route.set(route)


def use_file(name: str) -> None:
    if len(template_paths) >= MAX_REMEMBERED_PATHS:
        template_paths.clear()
    if name not in template_paths:
        template_paths[name] = own_path(name)
    if path := template_paths[name]:
        current_route.get()[path, 0]


def watcher_of(file: str, function: str, parameters: tuple[str, ...]) -> tuple[str, "Watcher"] | None:
    """For a function that takes a request or renders a template: a parameter, and what to call with it."""
    if function == "__call__" and parameters[1:3] == ("environ", "start_response"):
        return "environ", WSGI
    if function == "__call__" and parameters[1:4] == ("scope", "receive", "send"):
        return "scope", ASGI
    if function == "_render" and file.endswith("/django/template/base.py"):
        return "self", DJANGO_TEMPLATE
    if function == "new_context" and file.endswith("/jinja2/environment.py"):
        return "self", JINJA_TEMPLATE
    return None


class Watcher:
    def __init__(self, look: Callable[..., None]) -> None:
        self.look = look

    def see(self, value: object) -> None:
        try:
            self.look(value)
        except (AttributeError, LookupError, TypeError, ValueError, RecursionError):
            pass


WSGI = Watcher(
    lambda environ: begin_request(
        environ["REQUEST_METHOD"],
        environ.get("SCRIPT_NAME", "") + environ["PATH_INFO"],
        environ.get("QUERY_STRING", ""),
    )
)
ASGI = Watcher(
    lambda scope: begin_request(scope["method"], scope["path"], scope["query_string"].decode("latin-1"))
)
DJANGO_TEMPLATE = Watcher(lambda template: use_file(template.origin.name))
JINJA_TEMPLATE = Watcher(lambda template: use_file(template.filename))
READ_FILE = Watcher(lambda name: use_file(os.fspath(name)))
