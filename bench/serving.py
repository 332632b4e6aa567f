"""What benchmarks need around the servers that they start."""

import ctypes
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

CLONE_NEWNET = 0x40000000


def cache_folder(name: str) -> Path:
    """Where a peer is installed."""
    folder = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "stumble-bench" / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def enter_own_network() -> None:
    """From here on, this process and its children can reach nothing but their own loopback."""
    if ctypes.CDLL(None).unshare(CLONE_NEWNET) != 0:
        sys.exit("cannot make a network namespace: run it as root")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


def wait_for_port(port: int) -> None:
    for _ in range(600):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    sys.exit(f"nothing listens on port {port}")
