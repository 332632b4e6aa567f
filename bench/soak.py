#!/usr/bin/env python3
"""Soaks a site with endless URLs, and prints the memory, file handles and disk that it takes. Linux only."""

import argparse
import contextlib
import http.server
import subprocess
import tempfile
import threading
import time
import zlib
from pathlib import Path

from binary import release_binary

SAMPLES_A_ROW = 60


class EndlessSite(http.server.BaseHTTPRequestHandler):
    """Every page links to new ones, every form makes a new thing, and one kind of request crashes."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        number = zlib.crc32(self.path.encode())
        links = [f"/day/{number + step}" for step in range(10)]
        links += [f"/list?colour=c{number % 97}&amp;page={number % 1000}", f"/word/w{number:x}/about"]
        page = "<!doctype html><title>Endless</title>" + "".join(f'<a href="{to}">Go</a>' for to in links)
        page += '<form method="post" action="/notes"><input name="note"><button>Save</button></form>'
        self.respond(500 if "page=0" in self.path else 200, page.encode(), {})

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.respond(303, b"", {"Location": f"/notes/{zlib.crc32(body)}"})

    def respond(self, status: int, body: bytes, headers: dict[str, str]) -> None:
        self.send_response(status)
        headers |= {"Content-Type": "text/html; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def handle(self) -> None:
        # A round ends by hanging up.
        with contextlib.suppress(ConnectionError):
            super().handle()

    def log_message(self, format: str, *arguments: object) -> None:
        pass


def usage(process: int, folder: Path) -> tuple[float, int, float]:
    """Resident MB, open files, and KB on disk."""
    status = Path(f"/proc/{process}/status").read_text()
    resident = int(status.split("VmRSS:")[1].split()[0]) / 1024
    disk = subprocess.run(["du", "-sb", folder], capture_output=True, text=True, check=False).stdout
    return resident, len(list(Path(f"/proc/{process}/fd").iterdir())), int(disk.split()[0]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=30)
    parser.add_argument("--rate", default="100", help="requests a second")
    parser.add_argument("--stumble", help="the binary; built if not given")
    options = parser.parse_args()
    stumble = options.stumble or release_binary()
    site = http.server.ThreadingHTTPServer(("127.0.0.1", 0), EndlessSite)
    threading.Thread(target=site.serve_forever, daemon=True).start()
    command = [stumble, "soak", f"127.0.0.1:{site.server_port}", "--for", "1m", "--rate", options.rate]
    with tempfile.TemporaryDirectory() as folder:
        soak = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        began = time.monotonic()
        try:
            print("minutes  peak MB  most files  most KB on disk")
            for row in range(options.minutes // 5):
                samples = []
                for sample in range(row * SAMPLES_A_ROW, (row + 1) * SAMPLES_A_ROW):
                    time.sleep(max(0, began + 5 * (sample + 1) - time.monotonic()))
                    samples.append(usage(soak.pid, Path(folder)))
                memory, files, disk = (max(column) for column in zip(*samples, strict=True))
                print(f"{5 * row:3}-{5 * row + 5:<4}{memory:8.1f}{files:12}{disk:17.0f}", flush=True)
        finally:
            soak.terminate()
            soak.wait()


if __name__ == "__main__":
    main()
