"""Run independent tasks on threads, with a progress bar, and stop promptly on Ctrl-C."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController
from tqdm import tqdm

Task = TypeVar("Task")
Result = TypeVar("Result")


def progress_bar(total: int, label: str, progress: bool | None) -> tqdm:
    """By default it shows on a terminal, after two seconds."""
    layout = "{desc}: {percentage:3.0f}% |{bar:30}| {elapsed} so far, {remaining} to go"
    hidden, delay = (None, 2) if progress is None else (not progress, 0)
    return tqdm(desc=label, total=total, leave=False, disable=hidden, delay=delay, bar_format=layout)


def run_tasks(
    work: Callable[[Task], Result], tasks: Sequence[Task], threads: int, label: str, progress: bool | None
) -> list[Result]:
    """Results in the order of the tasks."""
    pool = ThreadPoolExecutor(threads)
    found = []
    try:
        results = pool.map(work, tasks) if threads > 1 else map(work, tasks)
        if progress is False:
            return list(results)
        with progress_bar(len(tasks), label, progress) as bar:
            for result in results:
                found.append(result)
                bar.update()
        return found
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _thread_pools() -> ThreadpoolController:
    """Looking for them takes longer than a small analysis."""
    return ThreadpoolController()


def blas_threads(count: int) -> AbstractContextManager[object]:
    """Idle BLAS threads spin, which doubles the CPU time of work that alternates with kernels."""
    return _thread_pools().limit(limits=count, user_api="blas")


def read_ahead(blocks: Iterator[bytes], label: str) -> Iterator[bytes]:
    """The blocks, each fetched while the last is in use. A terminal shows a count of bytes after two seconds."""
    with (
        ThreadPoolExecutor(1) as pool,
        tqdm(desc=label, unit="B", unit_scale=True, leave=False, disable=None, delay=2) as bar,
    ):
        coming = pool.submit(next, blocks, b"")
        while block := coming.result():
            coming = pool.submit(next, blocks, b"")
            yield block
            bar.update(len(block))
