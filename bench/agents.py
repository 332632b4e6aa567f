#!/usr/bin/env python3
"""A server's processor time for a request with `--coverage`, over that without. It takes about 45 s, on Linux.

Each server has an empty page, where the framework does the work, and one on which its own code formats 200 rows.
It needs the Debian packages that tests/run installs.
"""

import argparse
import http.client
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from binary import release_binary
from serving import cache_folder, wait_for_port

SECONDS = 1.4
WARM_UP_SECONDS = 0.3
ROWS = (0, 200)

FLASK = """import flask
app = flask.Flask(__name__)
def row(number):
    price = number * 3
    if number % 7 == 0:
        price -= 1
    return f"<li>{number}: {price}"
@app.get("/<int:rows>")
def page(rows):
    return "".join(row(number) for number in range(rows))
"""
EXPRESS = """function row(number) {
  let price = number * 3;
  if (number % 7 === 0) price -= 1;
  return `<li>${number}: ${price}`;
}
require("express")()
  .get("/:rows", (request, response) => response.send([...Array(+request.params.rows).keys()].map(row).join("")))
  .listen(+process.argv[2], "127.0.0.1");
"""
SINATRA = """require 'sinatra'
def row(number)
  price = number * 3
  price -= 1 if number % 7 == 0
  "<li>#{number}: #{price}"
end
get('/:rows') { Array.new(params[:rows].to_i) { |number| row(number) }.join }
"""
SLIM = """<?php
require 'Slim/autoload.php';
error_reporting(0);
function row($number) {
    $price = $number * 3;
    if ($number % 7 === 0) $price -= 1;
    return "<li>$number: $price";
}
$app = new Slim\\App();
$app->get('/{rows}', function ($request, $response, $path) {
    for ($number = 0; $number < $path['rows']; $number++) echo row($number);
});
$app->run();
"""


def flask_command(python: str) -> tuple[str, str]:
    """The interpreter's name with its version, and the command."""
    name = subprocess.check_output([python, "--version"], text=True).strip()
    folder = cache_folder(f"agents-{name.replace(' ', '-')}")
    if not (folder / "bin/flask").exists():
        subprocess.run([python, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin/pip", "install", "-q", "flask==3.1.3"], check=True)
    return name, f"{folder}/bin/flask run --port PORT"


def express_command() -> str:
    folder = cache_folder("agents-node")
    if not (folder / "node_modules/express").exists():
        subprocess.run(["npm", "install", "--silent", "--prefix", folder, "express@5.3.0"], check=True)
    return f"env NODE_PATH={folder}/node_modules node app.cjs PORT"


def processor_seconds(process: str) -> float:
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def request_for(seconds: float, port: int, rows: int) -> int:
    count, end = 0, time.monotonic() + seconds
    while time.monotonic() < end:
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=10)
        connection.request("GET", f"/{rows}")
        response = connection.getresponse()
        if response.status != 200 or response.read().count(b"<li>") != rows:
            sys.exit(f"/{rows} gave the wrong page")
        connection.close()
        count += 1
    return count


def costs(stumble: str, folder: Path, command: str, flags: list[str]) -> list[float]:
    """Seconds for a request to each page. The walk is only there to start the server, and is all but idle."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    app = f"echo $$ >pid; exec {command.replace('PORT', str(port))} >/dev/null 2>&1"
    arguments = ["walk", f"127.0.0.1:{port}/0", "--app", app, "--rate", "10", "--journal", "steps", *flags]
    # Or the walk would ask for billions of rows.
    arguments += ["--include", "/0"]
    journal = folder / "steps"
    journal.write_text("")
    quiet = subprocess.DEVNULL
    with subprocess.Popen([stumble, *arguments], cwd=folder, stdout=quiet, stderr=quiet) as walk:
        try:
            wait_for_port(port)
            server, results = (folder / "pid").read_text().strip(), []
            for rows in ROWS:
                request_for(WARM_UP_SECONDS, port, rows)
                before = processor_seconds(server)
                count = request_for(SECONDS, port, rows)
                results.append((processor_seconds(server) - before) / count)
            # A walk that is stopped before its first step reports nothing.
            while walk.poll() is None and not journal.read_text():
                time.sleep(0.1)
        finally:
            walk.terminate()
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", action="append", help="an interpreter; may be repeated")
    parser.add_argument("--binary", help="the program, in place of a release build")
    options = parser.parse_args()
    stumble = str(Path(options.binary or release_binary()).resolve())
    servers = [(*flask_command(python), "app.py", FLASK) for python in options.python or [sys.executable]]
    servers += [
        ("Node", express_command(), "app.cjs", EXPRESS),
        ("Ruby", "ruby app.rb -e production -o 127.0.0.1 -p PORT", "app.rb", SINATRA),
        ("PHP", "php -d pcov.enabled=PCOV -S 127.0.0.1:PORT", "index.php", SLIM),
    ]
    print("| runtime | empty page | 200 rows |\n|---|---|---|")
    for name, command, file, source in servers:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            (folder / file).write_text(source)
            without = costs(stumble, folder, command.replace("PCOV", "0"), [])
            measured = costs(stumble, folder, command.replace("PCOV", "1"), ["--coverage", "lines.lcov"])
            if not (folder / "lines.lcov").exists():
                sys.exit(f"{name} was not measured")
        print(f"| {name} |", *(f"{one / other:.2f}× |" for one, other in zip(measured, without, strict=True)))


if __name__ == "__main__":
    main()
