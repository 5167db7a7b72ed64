"""The cleaning methods: one module each, imported only when chosen."""

import sys

from ..config import Config
from ..kernels import Matrix


class Method:
    """What the pipeline needs of a method. As it stands, it is the method `none`."""

    delay_blocks = 0

    def process(self, block: Matrix, bad: tuple, events: list) -> Matrix:
        """Take the next conditioned block, and return the one from `delay_blocks` ago, cleaned.

        Both are (config.block, config.channels), in microvolts. The method may change `block` or
        return it. The caller does not change the result, and is done with it before the next call.
        EOG channels come out delayed but otherwise as they came.

        `bad` lists the channels of `block` that must not be learnt from or relied on. Each event
        found is appended to `events` as (label, age, duration, amplitude_uv): it began `age`
        samples before the end of `block`, and lasted `duration` samples. No count grows with time.
        """
        return block


def create(config: Config) -> Method:
    """Build the chosen method, through the function `create` of its module."""
    name = config.settings["method"]
    module = __name__ + "." + name
    if sys.implementation.name == "micropython" and module not in sys.modules:
        _unload_methods()
    return Method() if name == "none" else __import__(module, None, None, ["create"]).create(config)


def _unload_methods() -> None:
    """A board's heap has room for the code of one method."""
    for module in [name for name in sys.modules if name.startswith(__name__ + ".")]:
        del sys.modules[module]
        globals().pop(module[len(__name__) + 1 :], None)
