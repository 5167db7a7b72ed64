"""What a method costs on a board, from ADC bytes in to framed bytes out."""

import math
from dataclasses import dataclass, replace

from unblink_core.config import block_size

from .target import Target
from .workloads import Workload

_BATCH = 25
_STARTING_BLOCKS = 25  # a stream lays out its frame when the first samples come out of the method


@dataclass(frozen=True)
class Cost:
    """Sizes are None where the runtime does not count its memory."""

    method: str
    mean_us_per_frame: float
    worst_us_per_frame: float  # in the slowest block
    load: float  # the mean, as a share of real time
    allocated_bytes_per_frame: int | None
    state_bytes: int | None  # beyond conditioning alone: the method, with its code and profile


def measure(target: Target, work: Workload) -> Cost:
    result, size = target.run(work), block_size(work.rate)
    bare = target.run(replace(work, uv=work.uv[:size], settings={"method": "none"}, profile=None))
    micros, allocated = result.costs.T / size
    if target.virtual:  # a computer that wakes for each block would mostly time its cold caches
        micros = target.run(work, _BATCH).costs[:, 0] / size
    allocated = allocated[_STARTING_BLOCKS:]
    counted = allocated[allocated >= 0]  # a collection hides what its block allocated
    return Cost(
        work.name,
        round(float(micros.mean()), 2),
        round(float(micros.max()), 2),
        round(float(micros.mean()) * work.rate / 1e6, 4),
        math.ceil(counted.mean()) if result.heap_bytes and len(counted) else None,
        max(result.heap_bytes - bare.heap_bytes, 0)
        if result.heap_bytes and bare.heap_bytes
        else None,
    )
