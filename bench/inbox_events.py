"""Made-up Sentry events for the inbox's benchmark."""

import json
import random
import time
from typing import Any

WORDS = (  # noqa: SIM905
    "order basket invoice customer price stock parcel refund coupon address payment receipt account session "
    "render load save split merge total check send queue parse match update cancel export filter notify"
).split()
TYPES = ("KeyError", "ValueError", "TypeError", "AttributeError", "ZeroDivisionError")


def code_line(rng: random.Random) -> str:
    name, owner, method, argument = rng.choices(WORDS, k=4)
    return f"    {name} = {owner}.{method}({argument}, limit={rng.randrange(1000)})"


def name_of(issue: int) -> str:
    """A function's name without digits, which grouping would ignore."""
    return "_".join(WORDS[issue // len(WORDS) ** place % len(WORDS)] for place in range(4))


def small_event(rng: random.Random, issue: int, age_in_days: float = 0) -> dict[str, Any]:
    frame = {"filename": f"shop/{WORDS[issue % len(WORDS)]}.py", "function": name_of(issue), "lineno": 88}
    return {
        "event_id": rng.randbytes(16).hex(),
        "timestamp": time.time() - age_in_days * 86400,
        "platform": "python",
        "release": f"1.{30 - int(age_in_days)}",
        "contexts": {"trace": {"trace_id": rng.randbytes(16).hex(), "span_id": rng.randbytes(8).hex()}},
        "exception": {
            "values": [
                {
                    "type": TYPES[issue % len(TYPES)],
                    "value": f"cannot {' '.join(rng.choices(WORDS, k=6))} {rng.randrange(10**6)}",
                    "stacktrace": {"frames": [frame | {"in_app": True}]},
                }
            ]
        },
    }


def large_event(rng: random.Random, issue: int) -> dict[str, Any]:
    """10 KB, mostly of frames with their source and variables, as Python's SDK sends."""
    event = small_event(rng, issue)
    event["request"] = {
        "method": "POST",
        "url": f"http://shop.test/orders/{rng.randrange(10**6)}",
        "headers": {"Accept": "text/html", "Cookie": f"session={rng.randbytes(16).hex()}"},
    }
    frames = event["exception"]["values"][0]["stacktrace"]["frames"]
    while len(json.dumps(event)) < 10_000:
        frame = {
            "filename": f"framework/{WORDS[len(frames)]}.py",
            "function": WORDS[-len(frames)],
            "lineno": rng.randrange(1, 900),
            "in_app": False,
            "pre_context": [code_line(rng) for _ in range(5)],
            "context_line": code_line(rng),
            "post_context": [code_line(rng) for _ in range(5)],
            "vars": {word: f"<{word} at 0x{rng.randbytes(6).hex()}>" for word in rng.choices(WORDS, k=4)},
        }
        frames.insert(0, frame)
    return event


def envelope(event: dict[str, Any]) -> bytes:
    return f'{{}}\n{{"type":"event"}}\n{json.dumps(event)}\n'.encode()
