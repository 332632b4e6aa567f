"""A Flask application with Sentry's SDK. Its arguments are a port and the faults to link to."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

import sentry_sdk
from flask import Flask

PORT, *FAULTS = sys.argv[1:]
LINKED = [fault for fault in FAULTS if fault not in ("cold", "ruin")]
sentry_sdk.init()
app = Flask(__name__)


def page(body: str = "") -> str:
    links = "".join(f'<a href="/{name}">{name}</a> ' for name in ["rye", "spelt", "wheat", *LINKED])
    return f"<!DOCTYPE html><html lang=en><title>Bakery</title>{links}{body}</html>"


def note(name: str, value: object = "") -> None:
    with Path(name).open("a") as file:
        file.write(f"{value}\n")


def handled(action: Callable[[], None]) -> None:
    try:
        action()
    except AssertionError:
        sentry_sdk.capture_exception()


def count_loaves() -> None:
    raise AssertionError("the stock is negative")


def warm_oven() -> None:
    raise AssertionError("the oven is cold")


@app.get("/")
@app.get("/rye")
@app.get("/spelt")
@app.get("/wheat")
def front() -> str:
    return page()


@app.get("/share")
def share() -> str:
    note("shared")
    return page(str(12 // len("")))


@app.get("/stock")
def stock() -> str:
    handled(count_loaves)
    return page()


@app.get("/once")
def once() -> str:
    """Reports late, and only the first time."""
    if not Path("reported").exists():
        note("reported")
        threading.Timer(0.1, handled, [count_loaves]).start()
    return page()


@app.get("/burn")
def burn() -> str:
    if "ruin" in FAULTS:
        note("ruined")
    os._exit(7)


@app.get("/smoulder")
def smoulder() -> str:
    threading.Timer(0.3, os._exit, [7]).start()
    return page()


if Path("ruined").exists():
    sys.exit("the oven is ruined")
if "cold" in FAULTS:
    handled(warm_oven)
note("processes", os.getpid())
note("processes", subprocess.Popen(["sleep", "300"]).pid)
app.run(port=int(PORT))
