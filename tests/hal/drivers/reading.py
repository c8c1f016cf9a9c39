"""Read a source as a consumer would, and lay what it gives on one time line."""

import time
from contextlib import contextmanager

import numpy as np


@contextmanager
def opened(source):
    try:
        yield source.open()
    finally:
        source.close()


def with_gaps(blocks):
    """The blocks as one array, with a row of NaN for each lost sample."""
    parts = []
    for block in blocks:
        parts += [np.full((block.lost_before, block.samples.shape[1]), np.nan), block.samples]
    return np.concatenate(parts)


def read_until(source, done, timeout_s=60):
    blocks = []
    deadline_s = time.monotonic() + timeout_s
    while not (blocks and done(blocks)):
        assert time.monotonic() < deadline_s, f"gave up after {len(with_gaps(blocks))} rows"
        blocks.append(source.read())
    return blocks


def read_samples(source, count):
    """Blocks until `count` samples have really arrived."""
    return read_until(source, lambda blocks: sum(len(block.samples) for block in blocks) >= count)


def read_rows(source, count):
    """The first `count` sample periods, lost or not."""
    blocks = read_until(source, lambda blocks: sum(b.lost_before + len(b.samples) for b in blocks) >= count)
    return with_gaps(blocks)[:count]


def numbered(count, start=0):
    """I and Q that show their own position, so that any shift or slip is seen."""
    index = np.arange(start, start + count) % 30_000
    return np.column_stack([index + 1, -index - 1]).astype(float)


def radar_like(count, seed=0):
    """Whole numbers that wander as a signal does."""
    phase = np.arange(count) / 40
    noise = np.random.default_rng(seed).integers(-20, 21, (count, 2))
    return np.round(np.column_stack([2000 + 900 * np.cos(phase), 1500 + 700 * np.sin(phase)])) + noise
