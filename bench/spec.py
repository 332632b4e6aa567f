#!/usr/bin/env python3
"""Megabytes of log a second through `stumble spec` with 20 variables, beside `grep -E` with the same patterns."""

import argparse
import random
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from binary import release_binary
from timing import best_of_three

THINGS = [
    "order",
    "parcel",
    "invoice",
    "refund",
    "ticket",
    "upload",
    "export",
    "booking",
    "payment",
    "backup",
]


def tables() -> str:
    text = "| variable | true when |\n"
    for thing in THINGS:
        text += f"| {thing}_begun | `{thing} (?<id>\\d+) begun` |\n| {thing}_done | `{thing} (?<id>\\d+) done` |\n"
    for thing in THINGS:
        text += f"\n# Each {thing} ends\n| {thing}_begun | {thing}_done? | timeout |\n| true | true | 30s |\n"
    return text


def write_log(path: Path, megabytes: int) -> None:
    """One line in ten matches a variable, and a hundred cases are open at any time."""
    chance, clock, begun = random.Random(1), datetime(2026, 1, 1, tzinfo=UTC), []
    with path.open("w") as log:
        size = number = 0
        while size < megabytes * 1_000_000:
            number += 1
            clock += timedelta(milliseconds=1)
            if number % 20 == 0:
                begun.append(f"{chance.choice(THINGS)} {number}")
                message = f"{begun[-1]} begun by visitor {chance.randrange(9999)}"
            elif number % 20 == 10 and len(begun) > 100:
                message = f"{begun.pop(0)} done"
            else:
                message = (
                    f"GET /catalog/items/{chance.randrange(10**6)}?page=2 answered 200 in 12 ms, 20480 bytes"
                )
            size += log.write(f"{clock.isoformat(timespec='milliseconds')} INFO [worker-3] {message}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[50, 500])
    parser.add_argument("--stumble", help="a binary to use instead of building one")
    options = parser.parse_args()
    stumble = options.stumble or str(release_binary())
    patterns = [f"-e{thing} [0-9]+ {end}" for thing in THINGS for end in ("begun", "done")]
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "rules.md").write_text(tables())
        for megabytes in options.megabytes:
            write_log(Path(folder) / "app.log", megabytes)
            seconds, memory = best_of_three([stumble, "spec", "rules.md", "--log", "app.log"], folder)
            peer, _ = best_of_three(["grep", "-cE", *patterns, "app.log"], folder)
            rates = (
                f"Stumble {megabytes / seconds:.0f} MB/s in {memory:.0f} MB, grep {megabytes / peer:.0f} MB/s"
            )
            print(f"{megabytes} MB: {rates}, ratio {peer / seconds:.2f}")


if __name__ == "__main__":
    main()
