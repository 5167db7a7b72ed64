import sys

from .cyton import packets

sys.modules[__name__] = packets
