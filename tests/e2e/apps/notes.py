"""Notes in SQLite, with a form that deletes them all and writes to the uploads folder."""

import os
import sqlite3
from pathlib import Path

from flask import Flask, Response, redirect

app = Flask(__name__)
DATABASE: str = os.environ.get("DATABASE_URL", "sqlite:///notes.db").removeprefix("sqlite:///")
PAGE: str = """<!doctype html><html lang=en><meta charset=utf-8><title>Notes</title><h1>Notes</h1>
<a href=/about>About</a><form method=post action=/tidy><button>Tidy</button></form>"""


@app.get("/")
@app.get("/about")
def index() -> str:
    return PAGE


@app.post("/tidy")
def tidy() -> Response:
    with sqlite3.connect(DATABASE) as database:
        database.execute("delete from notes")
    Path("uploads/kept.txt").write_text(Path("uploads/kept.txt").read_text()[:0])
    return redirect("/")
