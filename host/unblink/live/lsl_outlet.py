import sys

from .lsl import outlet

sys.modules[__name__] = outlet
