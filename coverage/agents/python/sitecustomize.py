"""Starts the agent, and then runs the `sitecustomize` that this one shadows. Every Python can read it."""

import os
import sys

folder = os.path.dirname(os.path.abspath(__file__))
try:
    if sys.version_info >= (3, 11) and sys.implementation.name == "cpython":
        import stumble_agent

        stumble_agent.start()
    else:
        raise RuntimeError("it needs CPython 3.11 or later, and this is " + sys.version.split()[0])
except Exception as error:  # noqa: BLE001
    try:
        with open(os.path.join(folder, "..", "..", "records"), "a") as records:
            records.write("problem\tpython\t" + " ".join(str(error).split()) + "\n")
    except (OSError, IOError):  # noqa: UP024
        pass

sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != folder]
# Python 2 empties a module that nothing refers to.
this_module = sys.modules.pop("sitecustomize")
# If there is no other, `site` passes over the error as usual.
__import__("sitecustomize")
