"""The samples on their way from the timer interrupt to the main loop."""

from array import array

from micropython import const

RING_SAMPLES = const(1024)  # 4 s; a power of two
COUNT_MASK = const(0x0FFFFFFF)  # above 2**30 an integer lives on the heap


class Ring:
    """The interrupt always writes, over the oldest sample if need be. The reader checks for that."""

    def __init__(self) -> None:
        self.values = array("h", bytes(4 * RING_SAMPLES))
        self.valid = bytearray(RING_SAMPLES)
        self.count = 0

    def put(self, i: int, q: int) -> None:
        """Store I and Q, given as 0 to 65535."""
        slot = self.count & (RING_SAMPLES - 1)
        self.values[2 * slot] = i - 32768
        self.values[2 * slot + 1] = q - 32768
        self.valid[slot] = 1
        self.count = (self.count + 1) & COUNT_MASK

    def put_lost(self) -> None:
        self.valid[self.count & (RING_SAMPLES - 1)] = 0
        self.count = (self.count + 1) & COUNT_MASK
