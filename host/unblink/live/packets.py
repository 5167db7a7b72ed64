import sys

from .firmware import packets

sys.modules[__name__] = packets
