"""Measures with `sys.monitoring`, or on Python 3.11 with probes."""

import os
import sys
from types import CodeType

import stumble_records as records


def start() -> None:
    if sys.version_info >= (3, 12):
        monitor()
    else:
        import stumble_probes

        stumble_probes.install()
    sys.addaudithook(see_open)
    records.write("agent", "python", sys.executable)


def see_open(event: str, arguments: tuple[object, ...]) -> None:
    """A file that a request reads may be a template."""
    if event == "open" and records.current_route.get() is not records.NO_ROUTE:
        name, _, flags = arguments
        is_read = isinstance(flags, int) and flags & os.O_ACCMODE == os.O_RDONLY
        if is_read and isinstance(name, str | os.PathLike):
            records.READ_FILE.see(name)


if sys.version_info >= (3, 12):

    def monitor() -> None:
        monitoring, events = sys.monitoring, sys.monitoring.events
        # The other ids are those of debuggers, coverage.py, profilers and optimizers.
        tool = 4 if monitoring.get_tool(4) is None else 3
        paths: dict[str, str | None] = {}
        # By identity, since equal code objects may come from two files. Holding each keeps its id taken.
        places: dict[int, tuple[tuple[str, int], CodeType]] = {}
        current_route = records.current_route

        def on_start(code: CodeType, _offset: int) -> object:
            try:
                if known := places.get(id(code)):
                    current_route.get()[known[0]]
                    return None
                return on_other_start(code)
            except RecursionError:
                return None

        def on_other_start(code: CodeType) -> object:
            file = code.co_filename
            watched = records.watcher_of(file, code.co_name, code.co_varnames)
            if watched:
                watched[1].see(sys._getframe(2).f_locals.get(watched[0]))
            if file not in paths:
                paths[file] = records.own_path(file)
            path = paths[file]
            if path and path.endswith(".py"):
                monitoring.set_local_events(tool, code, events.LINE)
                if records.is_function(code):
                    current_route.get()[path, code.co_firstlineno]
                    if not watched:
                        places[id(code)] = (path, code.co_firstlineno), code
                    return None
            elif path:
                # A template that was compiled to Python, whose lines are not the file's.
                current_route.get()[path, 0]
                return None
            return None if watched else monitoring.DISABLE

        def on_line(code: CodeType, line: int) -> object:
            records.write("ran", paths.get(code.co_filename), line)
            return monitoring.DISABLE

        monitoring.use_tool_id(tool, "stumble")
        monitoring.register_callback(tool, events.PY_START, on_start)
        monitoring.register_callback(tool, events.LINE, on_line)
        monitoring.set_events(tool, events.PY_START)
