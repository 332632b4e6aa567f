"""The time and memory of a command."""

import os
import subprocess
import time
from pathlib import Path


def best_of_three(command: list[str], folder: str) -> tuple[float, float]:
    """Seconds, and peak megabytes of memory."""
    runs = []
    for _ in range(3):
        began = time.monotonic()
        with (Path(folder) / "output").open("w") as output:
            child = subprocess.Popen(command, cwd=folder, stdout=output, env=os.environ | {"LC_ALL": "C"})
            _, status, usage = os.wait4(child.pid, 0)
        if status != 0:
            raise SystemExit(f"{command[0]} failed")
        runs.append((time.monotonic() - began, usage.ru_maxrss / 1024))
    return min(runs)
