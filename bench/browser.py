#!/usr/bin/env python3
"""Counts actions a second in Chromium, beside Bombadil on the same sites. Run it as root, on Linux."""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from binary import ROOT, release_binary
from serving import cache_folder, enter_own_network, wait_for_port

BOMBADIL = "@antithesishq/bombadil@0.7.0"
PORT = 8123


def install_bombadil() -> Path:
    folder = cache_folder("bombadil")
    program = folder / "node_modules/.bin/bombadil"
    if not program.exists():
        subprocess.run(["npm", "install", "--silent", "--prefix", folder, BOMBADIL], check=True)
    return program


def stumble_rate(stumble: str, url: str, seconds: int, browser: str, flags: list[str], folder: Path) -> float:
    """Steps in the browser, over the whole run: start-up, shrinking and steps without the browser count against it."""
    command = [
        stumble,
        "walk",
        url,
        "--browser",
        "--browser-path",
        browser,
        "--for",
        f"{seconds}s",
        "--json",
        "-",
    ]
    run = subprocess.run([*command, "--seed", "1", *flags], cwd=folder, capture_output=True, check=False)
    stats = json.loads(run.stdout)["stats"]
    return float(stats["browser_steps"] / stats["seconds"])


def bombadil_rate(bombadil: Path, url: str, seconds: int, browser: str, folder: Path) -> float:
    """Entries of its trace, from the first to the last: its start-up does not count."""
    command = [
        str(bombadil),
        "browser",
        "test",
        url,
        "--headless",
        "--no-sandbox",
        "--time-limit",
        f"{seconds}s",
    ]
    output = ["--output-path", "bombadil", "--output-path-overwrite"]
    environment = os.environ | {"CHROME": browser}
    subprocess.run([*command, *output], cwd=folder, env=environment, capture_output=True, check=False)
    times = [
        json.loads(line)["timestamp"] for line in (folder / "bombadil/trace.jsonl").read_text().splitlines()
    ]
    return float((len(times) - 1) / (times[-1] - times[0]) * 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--browser", default="chromium", help="the program that both tools get")
    parser.add_argument("--stumble", help="the binary; built if not given")
    parser.add_argument(
        "--sites", nargs="+", default=["studio", "shop"], choices=["studio", "shop", "tomcat"]
    )
    arguments = parser.parse_args()
    stumble, bombadil = arguments.stumble or release_binary(), install_bombadil()
    browser = shutil.which(arguments.browser) or sys.exit(f"{arguments.browser} is not installed")
    enter_own_network()

    shop = [stumble, "demo", "--shop", "--mended", "--port", str(PORT)]
    sites = {
        "studio": (shop, "studio", ["--include", "/studio*"]),
        "shop": (shop, "", []),
        "tomcat": ([str(ROOT / "bench/apps/tomcat-examples"), str(PORT)], "examples/", []),
    }
    print("site      Stumble  Bombadil  ratio")
    for name in arguments.sites:
        command, path, flags = sites[name]
        with tempfile.TemporaryDirectory() as folder:
            server = subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True)
            try:
                wait_for_port(PORT)
                url = f"http://127.0.0.1:{PORT}/{path}"
                theirs = bombadil_rate(bombadil, url, arguments.seconds, browser, Path(folder))
                ours = stumble_rate(stumble, url, arguments.seconds, browser, flags, Path(folder))
            finally:
                os.killpg(server.pid, signal.SIGTERM)
                server.wait()
        print(f"{name:8} {ours:8.1f} {theirs:9.1f} {ours / theirs:6.1f}", flush=True)


if __name__ == "__main__":
    main()
