"""The binary that the benchmarks measure."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def release_binary(*flags: str) -> str:
    """Builds it, and gives its path."""
    subprocess.run(["cargo", "build", "--release", "--locked", *flags], cwd=ROOT, check=True)
    return str(ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/stumble")
