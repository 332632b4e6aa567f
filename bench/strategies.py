#!/usr/bin/env python3
"""Shows what each of the explorer's strategies pays: the demo shop's faults found without it.

The budget is in steps and there is one visitor, so the figures do not depend on the machine.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
from pathlib import Path

from binary import release_binary

STRATEGIES = [None, "lending", "combinations", "habits", "sequences", "planning"]
STRATEGIES += ["searches", "examples", "names", "script-requests"]


def findings(stumble: str, seed: int, steps: int, without: str | None) -> int:
    with tempfile.TemporaryDirectory() as folder:
        log = str(Path(folder) / "shop.log")
        serve = [stumble, "demo", "--shop", "--log", log]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as shop:
            try:
                assert shop.stdout
                url, user = (shop.stdout.readline().split()[1] for _ in range(2))
                walk = [stumble, "walk", url, "--user", user, "--log", log, "--json", "-", "--jobs", "1"]
                walk += ["--seed", str(seed), "--steps", str(steps), "--today", "2026-12-18"]
                walk += ["--slow", "500ms", "--timeout", "800ms"]
                walk += ["--without", without] if without else []
                finished = subprocess.run(walk, cwd=folder, capture_output=True, check=False)
            finally:
                shop.terminate()
    return len(json.loads(finished.stdout)["findings"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("--steps", type=int, default=5000)
    parser.add_argument("--stumble", help="the binary; built if not given")
    options = parser.parse_args()
    stumble = options.stumble or release_binary()
    for without in STRATEGIES:
        counts = [findings(stumble, seed, options.steps, without) for seed in options.seeds]
        print(f"without {without or 'nothing':13} mean {statistics.mean(counts):5.1f}  {counts}", flush=True)


if __name__ == "__main__":
    main()
