import sys

from .firmware import keys

sys.modules[__name__] = keys
