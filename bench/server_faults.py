"""Counts the distinct faults in a server's log, without any of Stumble's own parsers.

A crash is an exception's type with its innermost application frame. A warning is PHP's, with its file
and line. Left out are deprecations, what Django and Rails refuse with a 4xx and a trace, and SQLite's
"database is locked", which only concurrent writes set off.
"""

import re
from collections.abc import Iterator

PHP_WARNING = re.compile(
    r"PHP (Warning|Notice|Fatal error|Parse error): .*? in (/\S+?)(?: on line |:)(\d+)$",
    re.MULTILINE,
)
PHP_EXCEPTION = re.compile(r"\t(/\S+\.php)\((\d+)\)\t([\w\\]*(?:Error|Exception))\b")
PYTHON_FRAME = re.compile(r'  File "(.+)", line \d+, in (.+)')
JAVA_EXCEPTION = re.compile(r"\s*(?:Caused by: )?((?:\w+\.)+\w*(?:Exception|Error))(?::|$)")
JAVA_FRAME = re.compile(r"\s+at (?:\S+/)?([\w.$<>]+)\(")
JAVA_LIBRARY = re.compile(r"(java|javax|jakarta|jdk|sun)\.|org\.apache\.(?!jsp\.)")
RAILS_EXCEPTION = re.compile(r"^\[[\w-]+\] ([A-Z][\w:]+) \(", re.MULTILINE)
RAILS_FRAME = re.compile(r"^\[[\w-]+\] ((?:app|lib|config)/\S+?):\d+(?::in `(.+)')?$", re.MULTILINE)
RAILS_COMPLETED = re.compile(r"\[([\w-]+)\] Completed 500 ")
NODE_EXCEPTION = re.compile(r"^(?:\}|.*?: \{\}) (\w*[eE]rror)\b", re.MULTILINE)
NODE_FRAME = re.compile(r"^    at (?:.* \()?\S*/unleash-server/dist/lib/(\S+?:\d+):\d+\)?", re.MULTILINE)
LOCKED = "database is locked"


def distinct_faults(log: str) -> set[str]:
    """Every fault that the log reports, each as a short description."""
    lines = log.split("\n")
    return {
        *php_faults(log),
        *python_faults(lines),
        *java_faults(lines),
        *rails_faults(log),
        *node_faults(log),
    }


def is_warning(fault: str) -> bool:
    return fault.startswith(("Warning at ", "Notice at "))


def php_faults(log: str) -> Iterator[str]:
    for kind, file, line in PHP_WARNING.findall(log):
        yield f"{kind} at {file.split('/www/')[-1]}:{line}"
    for file, line, kind in PHP_EXCEPTION.findall(log):
        yield f"{kind} at {file.split('/www/')[-1]}:{line}"


def python_faults(lines: list[str]) -> Iterator[str]:
    """Only the last exception of a chain counts."""
    site = None
    for number, line in enumerate(lines):
        if frame := PYTHON_FRAME.match(line):
            if "site-packages/" in frame[1]:
                site = f"{frame[1].split('site-packages/')[-1]} {frame[2]}"
        elif site and re.match(r"[A-Za-z_][\w.]*(:|$)", line):
            following = " ".join(lines[number + 1 : number + 4])
            is_chained = "another exception occurred" in following or "direct cause" in following
            # A client that hangs up at the end of a run is no fault of the server's.
            is_routine = line.startswith(("BrokenPipe", "ConnectionReset")) or ".Disallowed" in line
            if not is_chained and not is_routine and LOCKED not in line:
                yield f"{line.split(':')[0]} at {site}"
            site = None


def java_faults(lines: list[str]) -> Iterator[str]:
    """Only the root cause of a chain counts."""
    records = re.split(r"\n(?=\d\d-\w{3}-\d{4} )", "\n".join(lines))
    for record in records:
        kind, frames, outer_frames = "", list[str](), list[str]()
        for line in record.split("\n"):
            if frame := JAVA_FRAME.match(line):
                frames.append(frame[1])
            elif exception := JAVA_EXCEPTION.match(line):
                kind, frames, outer_frames = exception[1], [], frames + outer_frames
        if kind and frames and "ClientAbort" not in record and "Broken pipe" not in record:
            own = [name for name in frames + outer_frames if not JAVA_LIBRARY.match(name)]
            yield f"{kind} at {(own or frames)[0]}"


def rails_faults(log: str) -> Iterator[str]:
    """Rails also logs the exceptions that it answers with a 4xx, so only requests with a 500 count."""
    failed = set(RAILS_COMPLETED.findall(log))
    for record in re.split(r"\n(?=[A-Z], \[\d{4}-)", log):
        request = re.match(r"F, .* FATAL -- : \[([\w-]+)\]", record)
        exception = RAILS_EXCEPTION.search(record)
        if request and request[1] in failed and exception and LOCKED not in record:
            frame = RAILS_FRAME.search(record)
            site = f"{frame[1]} {frame[2] or ''}".strip() if frame else "no frame"
            yield f"{exception[1]} at {site}"


def node_faults(log: str) -> Iterator[str]:
    """Unleash logs each 500 once. A database error without a frame of its own counts by controller."""
    for record in re.split(r"\n(?=\S*\[\d{4}-\d\d-\d\dT)", log):
        if logger := re.match(r".*\[ERROR\] (\S+) - .*Server failed executing request", record):
            exception, frame = NODE_EXCEPTION.search(record), NODE_FRAME.search(record)
            yield f"{exception[1] if exception else 'Error'} at {frame[1] if frame else logger[1]}"
