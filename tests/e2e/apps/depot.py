"""A Flask application whose faults lie behind things that no page shows."""

import secrets
import sys

import flask
from flask import Response, request, session

app = flask.Flask(__name__)
app.secret_key = "only-for-tests"
staff = flask.Blueprint("staff", __name__, url_prefix="/staff")
unmounted = flask.Blueprint("unmounted", __name__, url_prefix="/old")
EXPORT = "export"
MASTER_TOKEN = "open-sesame"


def page(body: str) -> str:
    return f"<!doctype html><meta charset=utf-8><title>Depot</title>{body}"


@app.before_request
def check_token() -> None:
    expected = session.setdefault("csrf", secrets.token_hex(8))
    if request.method == "POST" and request.form.get("csrf") != expected:
        flask.abort(403)


@app.get("/")
def home() -> str:
    token = f"<input type=hidden name=csrf value={session['csrf']}>"
    form = f"<form method=post action=/ring>{token}<button>Ring</button></form>"
    return page(f"<a href=/stock>Stock</a> <a href=/label>Label</a>{form}")


@app.post("/ring")
def ring() -> Response:
    return flask.redirect("/")


@app.get("/stock")
def stock() -> str:
    mode = request.args.get("mode")
    if mode == EXPORT:
        return page(str(120 // request.args.get("limit", 10, type=int)))
    if request.args.get("access_token") == MASTER_TOKEN:
        raise PermissionError
    return page("12 crates")


@app.get("/label")
def label() -> str:
    if request.headers.get("X-Printer") == "thermal":
        raise NotImplementedError
    return page("Fragile")


@staff.get("/shelves/<int:number>")
def shelf(number: int) -> str:
    return page([][number])


JOBS = {"count": lambda: "12", "weigh": lambda: {}["weight"]}


@staff.post("/jobs")
def run_job() -> str:
    job = JOBS.get(request.form.get("job", ""))
    return page(job() if job else "No such job")


@unmounted.get("/stock")
def old_stock() -> str:
    return page("Gone")


app.register_blueprint(staff)
app.run(port=int(sys.argv[1]))
