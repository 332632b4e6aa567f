#!/usr/bin/env python3
"""Under a 1 GiB cap on memory: the cost of usual input and of ten times as much, and input past each limit."""

import argparse
import gzip
import json
import os
import subprocess
import tempfile
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from binary import release_binary
from lint_speed import write, write_django

CAP = ["prlimit", f"--as={1 << 30}"]
MIB = 1 << 20
TABLES = "| variable | true when |\n| a | `a (?<id>\\d+)` |\n| b | `b (?<id>\\d+)` |\n"
RULE = "\n# Rule {}\n| a | b? | timeout |\n| true | true | 9h |\n"
TRACE = 'Traceback (most recent call last):\n  File "a.py", line 1, in f\nKeyError: 1\n'

# Writes input of some size into a folder, and gives the arguments that read it.
Input = Callable[[Path, int], list[str]]


@dataclass
class Case:
    name: str
    make: Input
    usual: int | None
    # A size past the limit, and the words with which that is refused.
    beyond: tuple[int, str] | None


def walk(body: Callable[[int], str], is_packed: bool = False) -> Input:
    def make(_: Path, size: int) -> list[str]:
        page = f"<!doctype html><title>Page</title>{body(size)}".encode()
        page = gzip.compress(page, 1) if is_packed else page

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                self.send_response(200)
                self.send_header("Content-Type", "text/html; charset=utf-8")
                self.send_header("Content-Encoding", "gzip" if is_packed else "identity")
                self.end_headers()
                self.wfile.write(page)

            def log_message(self, *_: object) -> None:
                pass

        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.handle_error = lambda *_: None  # type: ignore[method-assign]
        threading.Thread(target=server.serve_forever, daemon=True).start()
        return ["walk", f"127.0.0.1:{server.server_port}", "--steps", "100", "--seed", "1", "--read-only"]

    return make


def files(arguments: str, **texts: Callable[[int], str]) -> Input:
    """Each keyword is a file's name, with `_` for its dot."""

    def make(folder: Path, size: int) -> list[str]:
        for name, text in texts.items():
            write(folder, name.replace("_", "."), text(size))
        return arguments.split()

    return make


def spec(log: Callable[[int], str], rules: Callable[[int], int] = lambda _: 1) -> Input:
    def tables(size: int) -> str:
        return TABLES + "".join(RULE.format(number) for number in range(rules(size)))

    return files("spec rules.md --log app.log", rules_md=tables, app_log=log)


def each(template: str) -> Callable[[int], str]:
    return lambda size: "".join(template.format(number) for number in range(size))


def django(folder: Path, size: int) -> list[str]:
    write_django(folder, size // 40)
    return ["lint"]


def struts(inside: Callable[[int], str]) -> Input:
    return files("lint", config_xml=lambda size: f"<struts-config>{inside(size)}</struts-config>", a_jsp=str)


def laughs(size: int) -> str:
    entities = "".join(f'<!ENTITY e{it + 1} "{f"&e{it};" * 10}">' for it in range(size))
    return f'<!DOCTYPE struts-config [<!ENTITY e0 "ha">{entities}]><struts-config>&e{size};</struts-config>'


def baseline(size: int) -> str:
    return "version = 1\n" + each("[[known]]\nid = '{}'\ncheck = 'lint/custom'\n")(size)


CASES = [
    Case(
        "page, bytes", walk(lambda n: f"<p>{'word ' * 19}</p>" * (n // 100)), 900_000, (200 * MIB, "10 MiB")
    ),
    Case("packed page, bytes", walk(lambda n: " " * n, is_packed=True), None, (1200 * MIB, "10 MiB")),
    Case("page, depth", walk(lambda n: ("<div>" * n + "</div>" * n) * 20), 90, (20_000, "1000 elements")),
    Case("page, elements", walk(lambda n: "<br>" * n), 45_000, (2_000_000, "500000 elements")),
    Case("page, links", walk(each("<a href=/{0}>{0}</a>")), 5000, None),
    Case("page, fields", walk(lambda n: "<form>" + each("<input name=f{}>")(n) + "</form>"), 500, None),
    Case("page, attributes", walk(lambda n: "<p " + each("a{}=1 ")(n) + ">"), 50, (900_000, "attributes")),
    Case("log, lines", spec(each("1700000000 a {0}\n1700000000 b {0}\n")), 100_000, None),
    Case("log, one line", spec(lambda n: "x" * n), None, (1200 * MIB, "1 line")),
    Case("log, open cases", spec(each("1700000000 a {}\n")), 40_000, (10_000_000, "open at once")),
    Case("tables, rules", spec(lambda _: each("1700000000 a {}\n")(1000), lambda n: n), 50, None),
    Case("source, files", django, 1000, None),
    Case("source, one file", files("lint", a_html=lambda n: "<br>" * (n // 4)), MIB, (1200 * MIB, "16 MiB")),
    Case("source, faults", files("lint", a_html=each("<img src={}.png>\n")), 5000, None),
    Case("source, actions", struts(each("<action path='/{0}' forward='/{0}.do'/>")), 2000, None),
    Case("source, depth", struts(lambda n: "<a>" * n + "</a>" * n), None, (1_000_000, "200 deep")),
    Case("source, entities", files("lint", config_xml=laughs, a_jsp=str), None, (9, "entity")),
    Case("baseline, entries", files("lint --baseline b.toml", b_toml=baseline), 2000, (2_000_000, "larger")),
    Case("settings, depth", files("lint", stumble_toml=lambda n: "a=" + "[" * n), None, (MIB, "line 1")),
    Case("replay, depth", files("replay a.json", a_json=lambda n: "[" * n), None, (MIB, "damaged")),
]


def run(stumble: str, make: Input, size: int) -> tuple[float, float, str]:
    """Seconds, peak megabytes and output."""
    with tempfile.TemporaryDirectory() as folder:
        # GNU time's own child starts small, whatever this process holds.
        command = ["time", "-qo", ".cost", "-f", "%M", *CAP, stumble, *make(Path(folder), size)]
        began = time.monotonic()
        done = subprocess.run(
            command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False
        )
        seconds, memory = time.monotonic() - began, int(Path(folder, ".cost").read_text()) / 1024
        return seconds, memory, done.stdout.decode() if done.returncode <= 2 else ""


def post(url: str, body: bytes, headers: dict[str, str]) -> tuple[int, float]:
    began = time.monotonic()
    try:
        status = urllib.request.urlopen(urllib.request.Request(url, body, headers)).status
    except urllib.error.HTTPError as error:
        status = error.code
    return status, time.monotonic() - began


def try_inbox(stumble: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        serve = [*CAP, stumble, "serve", "--listen", "127.0.0.1:0"]
        with subprocess.Popen(serve, cwd=folder, stdout=subprocess.PIPE, text=True) as inbox:
            dsn = next(line for line in inbox.stdout or [] if line.startswith("DSN: "))
            key, place = dsn.strip().removeprefix("DSN: http://").removesuffix("/1").split("@")
            url, packed = f"http://{place}/api/1/store/?sentry_key={key}", {"Content-Encoding": "gzip"}
            events = [json.dumps({"extra": {"log": TRACE * count}}).encode() for count in (1000, 10_000)]
            usual, tenfold = (sum(post(url, event, {})[1] for _ in range(20)) for event in events)
            print(f"{'event, bytes':20} {usual:6.2f} s, times {tenfold / usual:4.1f}")
            bodies = {"size": b"0," * MIB, "depth": b"[" * 50_000, "packing": b" " * 1000 * MIB}
            for name, body in bodies.items():
                status, seconds = post(url, gzip.compress(b'{"extra":[' + body), packed)
                print(f"{'event, ' + name:20} past the limit: {status} in {seconds:.2f} s")
            inbox.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stumble", help="a binary to use instead of building one")
    parser.add_argument("--only", default="", help="the cases with this in their names")
    options = parser.parse_args()
    stumble, os.environ["no_proxy"] = options.stumble or release_binary(), "127.0.0.1"
    for case in (case for case in CASES if options.only in case.name):
        if case.usual:
            (usual, _, _), (tenfold, memory, output) = (
                run(stumble, case.make, case.usual * it) for it in (1, 10)
            )
            print(f"{case.name:20} {usual:6.2f} s, times {tenfold / usual:4.1f}, {memory:.0f} MB", end="")
            print("" if output else ", CRASHED", flush=True)
        if case.beyond:
            seconds, memory, output = run(stumble, case.make, case.beyond[0])
            verdict = "said" if case.beyond[1] in output else "NOT SAID" if output else "CRASHED"
            print(f"{case.name:20} past the limit: {verdict} in {seconds:.2f} s, {memory:.0f} MB", flush=True)
    if options.only in "event":
        try_inbox(stumble)


if __name__ == "__main__":
    main()
