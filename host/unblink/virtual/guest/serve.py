"""Answers lines of JSON with the function `answer(request, real_us)` of a module."""

import json
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def answerer(module: str, real_us: "Callable[[], int] | None" = None) -> "Callable[[str], str]":
    if sys.implementation.name != "micropython":
        import numpy  # noqa: F401  (before the simulation replaces modules that it needs)
    answer = __import__(module, None, None, ["answer"]).answer
    clock = real_us or getattr(time, "ticks_us", lambda: time.perf_counter_ns() // 1000)
    return lambda line: json.dumps(answer(json.loads(line), clock))


def serve(module: str) -> None:
    """For runtimes that own the loop. Under Node, shim.mjs does this."""
    answer = answerer(module)
    while True:
        line = sys.stdin.readline()
        if not line.strip():
            return
        print(answer(line))
