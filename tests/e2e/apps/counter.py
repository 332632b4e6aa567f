"""A Flask application with one old crash. Tests add a new one where the comment says."""

from flask import Flask, request

app = Flask(__name__)
PAGE = "<!doctype html><title>Counter</title><a href='/share?people=2'>Share</a> <a href='/day?n=1'>Day</a>"


@app.get("/")
def home():
    return PAGE


@app.get("/share")
def share():
    return PAGE + str(100 // request.args.get("people", 1, type=int))


@app.get("/day")
def day():
    number = request.args.get("n", 0, type=int)
    return PAGE + ["Monday", "Tuesday"][number % 2]  # new crash here
