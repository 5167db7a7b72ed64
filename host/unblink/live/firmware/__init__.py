"""A board with unblink's firmware, over serial or BLE. It cleans the samples itself."""
