import sys

from .firmware import ble

sys.modules[__name__] = ble
