"""A till. `ran` and `missed` say what the tests' requests do to a line."""

from __future__ import annotations  # ran

import sys

import flask
import prices

app = flask.Flask(__name__)  # ran


@app.get("/")
def home():
    """The docstring stays."""
    return flask.render_template("home.html", about=home.__doc__)  # ran


@app.get("/price/<int:count>")
def price(count):
    if count > 1_000:  # ran
        return "too many", 400  # missed
    return str(prices.total(count))  # ran


@app.get("/offer")
def offer():
    return flask.render_template("home.html", about=prices.total(3))  # ran


def refund(count):
    amount = prices.total(count)  # missed
    return -amount  # missed


if __name__ == "__main__":
    app.run(port=int(sys.argv[1]), use_reloader="reload" in sys.argv)
