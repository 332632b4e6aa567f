#!/usr/bin/env python3
"""Measures the inbox over HTTP: how fast it stores events, in how much memory, and how fast its pages are.

bench/inbox.py ingest
bench/inbox.py pages --db big.db      # fills the database first, unless it has issues
"""

import argparse
import contextlib
import gzip
import http.client
import itertools
import json
import random
import re
import selectors
import socket
import sqlite3
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from binary import release_binary
from inbox_events import envelope, large_event, name_of, small_event

BARE_BATCH = 100
CONTENT_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class Inbox:
    process_id: int
    port: int
    key: str

    def request(self, body: bytes, encoding: str) -> bytes:
        head = (
            f"POST /api/1/envelope/?sentry_key={self.key} HTTP/1.1\r\nHost: 127.0.0.1:{self.port}\r\n"
            f"Content-Encoding: {encoding}\r\nContent-Length: {len(body)}\r\n\r\n"
        )
        return head.encode() + body

    def get(self, path: str) -> bytes:
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            if response.status != 200:
                raise SystemExit(f"{path} answered {response.status}")
            return response.read()

    def issues(self) -> Iterator[dict[str, int]]:
        path = "/api/1/issues"
        while path:
            page = json.loads(self.get(path))
            yield from page["issues"]
            path = page["next"] and urlsplit(page["next"])._replace(scheme="", netloc="").geturl()

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process_id}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


@contextlib.contextmanager
def serving(binary: str, database: str) -> Iterator[Inbox]:
    command = [binary, "serve", "--listen", "127.0.0.1:0", "--db", database, "--keep-events", "1000000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            dsn = urlsplit(
                next(line for line in process.stdout or [] if line.startswith("DSN: "))[5:].strip()
            )
            yield Inbox(process.pid, dsn.port or 0, dsn.username or "")
        finally:
            process.terminate()


def send_all(inbox: Inbox, requests: Iterable[bytes], connections: int) -> None:
    """Keeps one request in flight on each connection. Plain sockets leave the most processor time to the server."""
    waiting = iter(requests)
    with selectors.DefaultSelector() as selector:
        for request in itertools.islice(waiting, connections):
            connection = socket.create_connection(("127.0.0.1", inbox.port))
            connection.sendall(request)
            selector.register(connection, selectors.EVENT_READ, (connection, bytearray()))
        while selector.get_map():
            for key, _ in selector.select():
                connection, response = key.data
                received = connection.recv(65536)
                response += received
                if not received or not b"HTTP/1.1 200".startswith(response[:12]):
                    raise SystemExit(f"an event was refused: {bytes(response)!r}")
                head, end, body = response.partition(b"\r\n\r\n")
                length = CONTENT_LENGTH.search(head)
                if not end or (length and len(body) < int(length[1])):
                    continue
                response.clear()
                if request := next(waiting, b""):
                    connection.sendall(request)
                else:
                    selector.unregister(connection)
                    connection.close()


def bare_rate(path: Path, bodies: list[bytes]) -> float:
    """Rows a second into one table without an index, as durably as the inbox writes."""
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE events (body)"
        )
        start = time.perf_counter()
        for first in range(0, len(bodies), BARE_BATCH):
            with database:
                rows = [(body,) for body in bodies[first : first + BARE_BATCH]]
                database.executemany("INSERT INTO events VALUES (?)", rows)
        return len(bodies) / (time.perf_counter() - start)


def measure_ingest(inbox: Inbox, folder: Path, events: int, issues: int, connections: int) -> None:
    rng = random.Random(1)
    shapes = [large_event(rng, issue) for issue in range(issues)]
    fresh = ({name: small_event(rng, 0)[name] for name in ("event_id", "contexts")} for _ in range(events))
    bodies = [envelope(rng.choice(shapes) | identity) for identity in fresh]
    requests = [inbox.request(gzip.compress(body, 6), "gzip") for body in bodies]
    print(f"{events} events of {len(bodies[0])} bytes ({len(requests[0])} on the wire) in {issues} issues")

    bare = bare_rate(folder / "bare.db", bodies)
    start = time.perf_counter()
    send_all(inbox, requests, connections)
    rate = events / (time.perf_counter() - start)
    stored = sum(issue["count"] for issue in inbox.issues())
    if stored != events:
        raise SystemExit(f"the inbox counts {stored} events")
    print(f"bare SQLite, {BARE_BATCH} rows a commit: {bare:.0f} a second")
    print(f"inbox, {connections} connections: {rate:.0f} a second, {rate / bare:.0%} of bare")


def fill(inbox: Inbox, events: int, issues: int, connections: int) -> None:
    """A month of small events. Issues appear evenly over it, and a few of them get most of the repeats."""
    rng = random.Random(1)

    def request(number: int) -> bytes:
        newest = number * issues // events
        is_new = newest != (number - 1) * issues // events
        issue = newest if is_new else int(newest * rng.random() ** 4)
        return inbox.request(envelope(small_event(rng, issue, 30 * (1 - number / events))), "identity")

    start = time.perf_counter()
    send_all(inbox, map(request, range(events)), connections)
    print(f"filled at {events / (time.perf_counter() - start):.0f} events a second")


def measure_pages(inbox: Inbox) -> None:
    issues = sorted(inbox.issues(), key=lambda issue: issue["count"])
    print(f"{sum(issue['count'] for issue in issues)} events in {len(issues)} issues")
    listing = "/projects/1/issues"
    pages = {
        "list": listing,
        "list by count": f"{listing}?sort=count",
        "list of a state without issues": f"{listing}?state=ignored",
        "list of an old release": f"{listing}?release=1.1",
        "search with many hits": f"{listing}?q=error",
        "search with one hit": f"{listing}?q={name_of(len(issues) // 2)}",
        "search without hits": f"{listing}?q=zebra",
        f"issue of {issues[-1]['count']} events": f"{listing}/{issues[-1]['id']}",
        "its events": f"{listing}/{issues[-1]['id']}/events",
        f"issue of {issues[0]['count']}": f"{listing}/{issues[0]['id']}",
        "overview": "/projects/1/overview",
    }
    print(f"{'page':32} median  slowest of 20 (ms)")
    for name, path in pages.items():
        times = []
        for _ in range(20):
            start = time.perf_counter()
            inbox.get(path)
            times.append((time.perf_counter() - start) * 1000)
        print(f"{name:32} {statistics.median(times):6.1f} {max(times):8.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["ingest", "pages"])
    parser.add_argument("--binary", help="default: a fresh release build")
    parser.add_argument("--db", help="a file or a postgres:// URL; default: a temporary file")
    parser.add_argument("--events", type=int, help="default: 30,000 for ingest, a million for pages")
    parser.add_argument("--issues", type=int, help="default: 500 for ingest, 50,000 for pages")
    parser.add_argument("--connections", type=int, default=128)
    options = parser.parse_args()

    with (
        tempfile.TemporaryDirectory() as folder,
        serving(options.binary or release_binary(), options.db or f"{folder}/inbox.db") as inbox,
    ):
        if options.what == "ingest":
            measure_ingest(
                inbox, Path(folder), options.events or 30_000, options.issues or 500, options.connections
            )
        else:
            if next(inbox.issues(), None) is None:
                fill(inbox, options.events or 1_000_000, options.issues or 50_000, options.connections)
            measure_pages(inbox)
        print(f"peak memory: {inbox.peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()
