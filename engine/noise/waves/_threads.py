"""Blocks of work on all cores. Serial kernels in Python's threads compile far sooner than threaded ones."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba

from engine.common import Progress, no_progress


def in_threads(work: Callable[[slice], None], count: int, block: int, progress: Progress = no_progress) -> None:
    blocks = [slice(start, min(start + block, count)) for start in range(0, count, block)]
    pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)
    try:
        for rows, _ in zip(blocks, pool.map(work, blocks), strict=True):
            progress(rows.stop / count)
    finally:
        pool.shutdown(cancel_futures=True)
