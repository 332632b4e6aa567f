#!/usr/bin/env python3
"""Walks real applications and counts the distinct faults that their own logs report.

Each run gets a fresh application, in a network namespace that has only loopback, and runs go one at
a time. Run it as root, on an idle machine.

    bench/depth.py
    bench/depth.py --tool wapiti --seeds 1
    bench/depth.py --tool schemathesis
"""

import argparse
import contextlib
import json
import statistics
import subprocess
import sys
import tempfile
import urllib.request
import venv
from pathlib import Path

from binary import release_binary
from depth_apps import APPLICATIONS, PASSWORD, USER, serving
from server_faults import distinct_faults, is_warning
from serving import cache_folder

PEERS = {"wapiti": "wapiti3==3.2.3", "schemathesis": "schemathesis==4.32.*"}


def run_stumble(options: argparse.Namespace, origin: str, state: Path) -> str:
    application = APPLICATIONS[options.apps[0]]
    command = [options.stumble, "walk", origin + application.start]
    command += ["--user", f"{USER}:{PASSWORD}", "--login-url", origin + application.login]
    command += ["--log", "server.log", "--for", f"{options.seconds}s"]
    command += ["--seed", str(options.seeds[0]), "--json", "report.json", *options.extra]
    if application.openapi:
        command.append("--browser")
    with (state / "output.txt").open("w") as output:
        finished = subprocess.run(command, cwd=state, stdout=output, stderr=output, check=False)
    if finished.returncode not in (0, 1):
        sys.exit((state / "output.txt").read_text())
    report = json.loads((state / "report.json").read_text())
    return f"{report['stats']['requests']} requests, {len(report['findings'])} findings"


def run_wapiti(options: argparse.Namespace, origin: str, state: Path) -> str:
    application = APPLICATIONS[options.apps[0]]
    command = [str(cache_folder("wapiti") / "bin/wapiti"), "-u", origin + application.start]
    command += ["--no-bugreport", "--dns-endpoint", "127.0.0.1", "-m", "xss,sql,crlf"]
    command += ["--scope", "domain", "--store-session", ".", "--store-config", ".", "-o", "wapiti"]
    command += ["--max-scan-time", str(options.seconds // 3)]
    command += ["--max-attack-time", str(options.seconds // 4)]
    command += ["--form-url", origin + application.login]
    if application.login_fields:
        command += ["--form-data", application.login_fields]
    else:
        command += ["--form-user", USER, "--form-password", PASSWORD]
    for glob in application.keep_away:
        command += ["-x", f"{origin}/{glob}"]
    run_peer(command, state, options.seconds + 15)
    log = state / "access.log" if (state / "access.log").exists() else state / "server.log"
    return f"{len(log.read_bytes().splitlines())} lines in {log.name}"


def run_schemathesis(options: argparse.Namespace, origin: str, state: Path) -> str:
    application = APPLICATIONS[options.apps[0]]
    credentials = json.dumps({"username": USER, "password": PASSWORD}).encode()
    login = urllib.request.Request(
        f"{origin}/auth/simple/login", credentials, {"Content-Type": "application/json"}
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(login) as response:
        cookie = response.headers["Set-Cookie"].split(";")[0]
    command = [
        str(cache_folder("schemathesis") / "bin/schemathesis"),
        "run",
        f"{origin}{application.openapi}",
    ]
    command += ["--url", origin, "--header", f"Cookie: {cookie}", "--seed", str(options.seeds[0])]
    command += ["--workers", "2", "--checks", "not_a_server_error", "--continue-on-failure"]
    command += ["--exclude-path-regex", "|".join(application.keep_away)]
    return "ran to its end" if run_peer(command, state, options.seconds) else "stopped at the time limit"


def run_peer(command: list[str], state: Path, seconds: int) -> bool:
    """Whether it ended by itself."""
    with (state / "output.txt").open("w") as output, contextlib.suppress(subprocess.TimeoutExpired):
        subprocess.run(command, cwd=state, stdout=output, stderr=output, timeout=seconds, check=False)
        return True
    return False


TOOLS = {"stumble": run_stumble, "wapiti": run_wapiti, "schemathesis": run_schemathesis}


def state_folder(options: argparse.Namespace, name: str, seed: int) -> Path:
    return Path(options.out) / f"{options.tool}-{name}-{seed}"


def run_inside_namespace(options: argparse.Namespace) -> None:
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    name, seed = options.apps[0], options.seeds[0]
    state = state_folder(options, name, seed)
    state.mkdir(parents=True, exist_ok=True)
    with serving(name, state) as origin:
        effort = TOOLS[options.tool](options, origin, state)
    faults = distinct_faults((state / "server.log").read_text(errors="replace"))
    (state / "faults.txt").write_text("".join(f"{fault}\n" for fault in sorted(faults)))
    print(f"{options.tool:8} {name:16} seed {seed}: {len(faults):3} faults ({effort})", flush=True)


def install(options: argparse.Namespace) -> None:
    """Fetches everything before the network is taken away. An application installs as it starts."""
    if options.tool in PEERS and not (cache_folder(options.tool) / "bin" / options.tool).exists():
        venv.create(cache_folder(options.tool), with_pip=True)
        subprocess.run(
            [cache_folder(options.tool) / "bin/pip", "install", "-q", PEERS[options.tool]], check=True
        )
    if options.tool == "stumble" and not options.stumble:
        options.stumble = release_binary()
    for name in options.apps:
        with tempfile.TemporaryDirectory() as state:
            # PostgreSQL runs as another user.
            Path(state).chmod(0o755)
            with serving(name, Path(state)):
                pass


def suits(tool: str, name: str) -> bool:
    """Wapiti needs pages of HTML, and Schemathesis a document."""
    return tool == "stumble" or (tool == "schemathesis") == bool(APPLICATIONS[name].openapi)


def print_medians(options: argparse.Namespace) -> None:
    def row(label: str, names: list[str]) -> None:
        runs = [
            [
                fault
                for name in names
                for fault in (state_folder(options, name, seed) / "faults.txt").read_text().splitlines()
            ]
            for seed in options.seeds
        ]
        faults = statistics.median(len(run) for run in runs)
        crashes = statistics.median(sum(not is_warning(fault) for fault in run) for run in runs)
        print(f"{label:16} median {faults:g} faults, {crashes:g} crashes")

    for name in options.apps:
        row(name, [name])
    row("all", options.apps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--tool", choices=TOOLS, default="stumble")
    parser.add_argument("--apps", nargs="+", choices=APPLICATIONS, default=list(APPLICATIONS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--stumble", default="", help="the binary; built if not given")
    parser.add_argument("--out", type=Path, default=Path(tempfile.gettempdir()) / "stumble-depth")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("extra", nargs="*", help="more flags for stumble, after --")
    options = parser.parse_args()
    options.out = options.out.resolve()
    if options.inside:
        run_inside_namespace(options)
        return

    options.apps = [name for name in options.apps if suits(options.tool, name)]
    install(options)
    for seed in options.seeds:
        for name in options.apps:
            command = ["unshare", "-n", sys.executable, __file__, "--inside", "--tool", options.tool]
            command += ["--apps", name, "--seeds", str(seed), "--seconds", str(options.seconds)]
            command += ["--stumble", options.stumble, "--out", str(options.out), "--", *options.extra]
            subprocess.run(command, check=True)
    print_medians(options)
    print(f"logs, reports and lists of faults are in {options.out}")


if __name__ == "__main__":
    main()
