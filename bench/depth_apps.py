"""The real applications that `depth.py` walks, and how to serve one."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

SCRIPTS = Path(__file__).resolve().parent / "apps"
USER, PASSWORD = "admin", "throwaway-pw-1"


@dataclass(frozen=True)
class Application:
    start: str
    login: str
    # Stumble is told neither of these. Its peers need them to stay signed in.
    login_fields: str | None
    keep_away: tuple[str, ...]
    # Set where scripts draw the pages. Stumble then gets a browser, and Schemathesis the document.
    openapi: str | None = None


APPLICATIONS = {
    "dokuwiki": Application(
        "/doku.php",
        "/doku.php?id=start&do=login",
        f"id=start&do=login&u={USER}&p={PASSWORD}",
        ("*do=logout*", "*page=usermanager*", "*do=profile*"),
    ),
    "wordpress": Application(
        "/wp-admin/",
        "/wp-login.php",
        f"log={USER}&pwd={PASSWORD}",
        ("*action=logout*", "*reauth=1*", "*options-general.php*", "*profile.php*"),
    ),
    "redmine": Application("/", "/login", None, ("*logout*", "*my/password*", "*my/twofa*", "*users/1/*")),
    "unleash": Application(
        "/", "/login", None, ("logout", "user-admin", "password", "maintenance"), "/docs/openapi.json"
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
    command = [str(SCRIPTS / name), str(port), str(state)]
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
            # SIGTERM first, so that a script can stop its database.
            for stop in (signal.SIGTERM, signal.SIGKILL):
                with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
                    os.killpg(server.pid, stop)
                    server.wait(timeout=5)
