"""A static site of linked 20 KB pages, served by nginx."""

import random
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from serving import wait_for_port

PORT = 8124
ORIGIN = f"http://127.0.0.1:{PORT}"
PAGE_BYTES = 20_000
SENTENCE = "the of a harbour lamp to and winter in slowly paper is garden with stone for river on clock"
WORDS = SENTENCE.split()
CONFIGURATION = """
daemon off; worker_processes 1; user root; pid nginx.pid; error_log stderr crit;
events {{ worker_connections 1024; }}
http {{
    types {{ text/html html; text/css css; }}
    charset utf-8; sendfile on; keepalive_requests 1000000; open_file_cache max=10000;
    log_format short '$msec $status $request_uri';
    access_log access.log short buffer=64k flush=100ms;
    server {{ listen 127.0.0.1:{port}; root site; }}
}}
"""


def page(number: int, count: int) -> str:
    """Valid HTML with a shared menu, and sections of prose with about 25 links to other pages."""
    chance = random.Random(number)
    menu = "".join(f'<li><a href="/pages/{other}.html">Topic {other}</a></li>' for other in range(5))
    text = (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>Page {number}</title>'
        f'<link rel="stylesheet" href="/site.css"></head>\n<body><nav><ul>{menu}</ul></nav><main>'
        f'<h1>Page {number}</h1><a href="/pages/{(number + 1) % count}.html">Next</a>\n'
    )
    while len(text) < PAGE_BYTES:
        prose = [" ".join(chance.choices(WORDS, k=length)) for length in (4, 60, 3, 40, 30)]
        link = f'<a href="/pages/{chance.randrange(count)}.html">{prose[0]}</a>'
        text += (
            f'<section class="part"><h2>{prose[0]}</h2>\n<p>{prose[1]} <em>{prose[2]}</em> {prose[3]}</p>\n'
            f"<p>{prose[4]} {link}.</p></section>\n"
        )
    return text + "</main></body></html>\n"


@contextmanager
def served(folder: Path, count: int) -> Iterator[None]:
    (folder / "site/pages").mkdir(parents=True)
    for number in range(count):
        (folder / f"site/pages/{number}.html").write_text(page(number, count))
    (folder / "site/index.html").write_text(page(0, count))
    (folder / "site/site.css").write_text("p { margin: 0 }\n")
    (folder / "nginx.conf").write_text(CONFIGURATION.format(port=PORT))
    with subprocess.Popen(["nginx", "-p", folder, "-e", "stderr", "-c", "nginx.conf"]) as nginx:
        try:
            wait_for_port(PORT)
            yield
        finally:
            nginx.terminate()
