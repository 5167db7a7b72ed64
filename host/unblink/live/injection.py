import sys

from .firmware import injection

sys.modules[__name__] = injection
