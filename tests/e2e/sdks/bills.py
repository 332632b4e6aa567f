"""A Flask application that reports to SENTRY_DSN, and makes its own requests. Its log is standard error."""

import logging
import os

import sentry_sdk
from flask import Flask, request
from sentry_sdk.integrations.logging import LoggingIntegration

sentry_sdk.init(release="1.0", integrations=[LoggingIntegration(event_level=logging.ERROR)])
app = Flask(__name__)


def split_bill(total: int, people: int, proof: str) -> str:
    try:
        return f"{total // people} each, says {proof}"
    except ZeroDivisionError as error:
        raise ValueError("nobody pays") from error


@app.post("/split")
def split() -> str:
    return split_bill(30, int(request.form["people"]), request.cookies["visit"])


@app.get("/stock/<name>")
def stock(name: str) -> str:
    logging.getLogger("stock").error("no more %s in stock", name)
    return "none"


secret = os.environ["SECRET"]
client = app.test_client()
client.set_cookie("visit", secret)
headers = {"sentry-trace": f"{'ab' * 16}-{'cd' * 8}-0", "Authorization": f"Bearer {secret}"}
client.post(f"/split?token={secret}", data={"people": "0", "password": secret}, headers=headers)
for product in ("jam", "tea"):
    client.get(f"/stock/{product}")
sentry_sdk.flush(timeout=60)
