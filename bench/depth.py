#!/usr/bin/env python3
"""Walks real applications and counts the distinct faults that their own logs report.

Each run gets a fresh application, in a network namespace that has only loopback. Run it as root.

    bench/depth.py --seeds 1 2 3
    bench/depth.py --tool wapiti
"""

import argparse
import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from binary import release_binary
from server_faults import distinct_faults
from serving import cache_folder

BENCH = Path(__file__).resolve().parent
USER, PASSWORD = "admin", "throwaway-pw-1"


@dataclass(frozen=True)
class Application:
    start: str
    login: str
    # Stumble is told neither of these. Wapiti needs them to stay signed in.
    login_fields: str | None
    keep_away: tuple[str, ...]


APPLICATIONS = {
    "dokuwiki": Application(
        "/doku.php",
        "/doku.php?id=start&do=login",
        f"id=start&do=login&u={USER}&p={PASSWORD}",
        ("*do=logout*", "*page=usermanager*", "*do=profile*"),
    ),
    "tomcat-examples": Application(
        "/examples/", "/examples/jsp/security/protected/index.jsp", None, ("*logoff*", "*ticker*")
    ),
    "django-admin": Application(
        "/admin/", "/admin/login/", None, ("*/logout/*", "*/user/1/*", "*password_change*")
    ),
}


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def serving(name: str, state: Path) -> Iterator[str]:
    """Starts an application, gives its origin, and stops its process group."""
    port = free_port()
    command = [str(BENCH / "apps" / name), str(port), str(state)]
    with tempfile.TemporaryFile() as errors:
        server = subprocess.Popen(command, stderr=errors, start_new_session=True)
        try:
            while True:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                if server.poll() is not None:
                    errors.seek(0)
                    sys.exit(f"{name} did not start:\n{errors.read().decode()}")
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}"
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()


def run_stumble(options: argparse.Namespace, origin: str, state: Path) -> str:
    application = APPLICATIONS[options.apps[0]]
    command = [options.stumble, "walk", origin + application.start]
    command += ["--user", f"{USER}:{PASSWORD}", "--login-url", origin + application.login]
    command += ["--log", "server.log", "--for", f"{options.seconds}s"]
    command += ["--seed", str(options.seeds[0]), "--json", "report.json", *options.extra]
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
    with (state / "output.txt").open("w") as output, contextlib.suppress(subprocess.TimeoutExpired):
        limit = options.seconds + 15
        subprocess.run(command, cwd=state, stdout=output, stderr=output, timeout=limit, check=False)
    return f"{len((state / 'access.log').read_bytes().splitlines())} access log lines"


def run_inside_namespace(options: argparse.Namespace) -> None:
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    name, seed = options.apps[0], options.seeds[0]
    state = options.out / f"{options.tool}-{name}-{seed}"
    state.mkdir(parents=True, exist_ok=True)
    with serving(name, state) as origin:
        effort = {"stumble": run_stumble, "wapiti": run_wapiti}[options.tool](options, origin, state)
    faults = distinct_faults((state / "server.log").read_text(errors="replace"))
    (state / "faults.txt").write_text("".join(f"{fault}\n" for fault in sorted(faults)))
    print(f"{options.tool:8} {name:16} seed {seed}: {len(faults):3} faults ({effort})", flush=True)


def install(options: argparse.Namespace) -> None:
    """Fetches everything before the network is taken away. An application installs as it starts."""
    if options.tool == "wapiti" and not (cache_folder("wapiti") / "bin/wapiti").exists():
        venv.create(cache_folder("wapiti"), with_pip=True)
        subprocess.run([cache_folder("wapiti") / "bin/pip", "install", "-q", "wapiti3==3.2.3"], check=True)
    if options.tool == "stumble" and not options.stumble:
        options.stumble = release_binary()
    for name in options.apps:
        with tempfile.TemporaryDirectory() as state, serving(name, Path(state)):
            pass


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--tool", choices=["stumble", "wapiti"], default="stumble")
    parser.add_argument("--apps", nargs="+", choices=APPLICATIONS, default=list(APPLICATIONS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--stumble", default="", help="the binary; built if not given")
    parser.add_argument("--out", type=Path, default=BENCH.parent / "target/bench/depth")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("extra", nargs="*", help="more flags for stumble, after --")
    options = parser.parse_args()
    options.out = options.out.resolve()
    if options.inside:
        run_inside_namespace(options)
        return

    install(options)
    for seed in options.seeds:
        for name in options.apps:
            command = ["unshare", "-n", sys.executable, __file__, "--inside", "--tool", options.tool]
            command += ["--apps", name, "--seeds", str(seed), "--seconds", str(options.seconds)]
            command += ["--stumble", options.stumble, "--out", str(options.out), "--", *options.extra]
            subprocess.run(command, check=True)
    print(f"logs, reports and lists of faults are in {options.out}")


if __name__ == "__main__":
    main()
