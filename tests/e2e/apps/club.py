"""A club's site that starts in an instant. The words in traits.txt say how this commit behaves.

The folder in MEMORY outlives checkouts and restarts.
"""

import os
import sys
import traceback
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

TRAITS = Path("traits.txt").read_text().split()
PAGES = ["news", "rules", "fees"] + ([] if "no-vote" in TRAITS else ["vote"])
# Which visits a flaky fault spoils: half of them, in no simple rhythm.
SPOILED = "0110100110010110"


def count_visit():
    with Path(os.environ["MEMORY"], "visits").open("a") as visits:
        visits.write(".")
        return visits.tell()


def fees():
    is_flaky_now = "flaky" in TRAITS and SPOILED[count_visit() % len(SPOILED)] == "1"
    if "crash" in TRAITS or is_flaky_now or ("once" in TRAITS and count_visit() == 1):
        return str(100 // 0)
    return "Ten a year"


def vote():
    label = "Cast my vote" if "reworded" in TRAITS else "Vote"
    return f"<form method=post action=/ballot><button>{label}</button></form>"


def ballot():
    return {}["ballot"] if "bad-ballot" in TRAITS else "Counted"


class Club(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.split("?")[0][1:]
        if name and name not in PAGES:
            self.respond(404, "No such page")
        elif name and "forbidden" in TRAITS:
            self.respond(403, "Members only")
        elif name and "closed" in TRAITS:
            self.respond(200, "Back soon")
        else:
            self.show({"fees": fees, "vote": vote}.get(name, lambda: f"All about {name or 'us'}"))

    def do_POST(self):
        if self.path == "/ballot" and "vote" in PAGES:
            self.show(ballot)
        else:
            self.respond(404, "No such page")

    def show(self, view):
        try:
            self.respond(200, view())
        except (ZeroDivisionError, KeyError):
            print(traceback.format_exc(), file=sys.stderr, flush=True)
            self.respond(500, "Sorry")

    def respond(self, status, content):
        links = " ".join(f"<a href=/{page}>{page}</a>" for page in PAGES)
        body = "" if "empty" in TRAITS else f"<nav>{links}</nav><main>{content}</main>"
        page = f"<!doctype html><html lang=en><title>Club</title><body>{body}</body></html>".encode()
        self.send_response(status)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.send_header("Content-Length", str(len(page)))
        self.end_headers()
        self.wfile.write(page)

    def log_message(self, *_):
        pass


if "no-start" in TRAITS:
    sys.exit("cannot import the treasurer")
ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Club).serve_forever()
