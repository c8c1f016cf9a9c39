"""Run one job for each of many rooms, on every core."""

import logging
import multiprocessing
import os
import pickle
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

log = logging.getLogger(__name__)
_Input = TypeVar("_Input")
_Result = TypeVar("_Result")
Seed = tuple[int, ...]


def for_each(
    job: Callable[[_Input], _Result], rooms: Sequence[_Input], kept: Path | None = None
) -> list[_Result]:
    """The results in order. Where `kept` is given, they are saved there, or read from there if it exists."""
    if kept and kept.exists():
        with kept.open("rb") as saved:
            results: list[_Result] = pickle.load(saved)
        return results
    start_s, results = time.monotonic(), []
    # One thread a worker; and glibc would otherwise map and zero fresh pages for every large array.
    os.environ |= {
        "OPENBLAS_NUM_THREADS": "1",
        "MALLOC_MMAP_THRESHOLD_": "1073741824",
        "MALLOC_TRIM_THRESHOLD_": "1073741824",
    }
    with multiprocessing.get_context("spawn").Pool(os.cpu_count()) as pool:
        for result in pool.imap(job, rooms, chunksize=10):
            results.append(result)
            if len(results) % max(len(rooms) // 5, 1) == 0:
                log.info("%d of %d rooms after %.0f s", len(results), len(rooms), time.monotonic() - start_s)
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        with kept.open("wb") as file:
            pickle.dump(results, file)
    return results
