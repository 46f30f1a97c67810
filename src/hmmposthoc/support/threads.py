"""Run independent tasks on threads, with a progress bar, and stop promptly on Ctrl-C."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from tqdm import tqdm

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_tasks(
    work: Callable[[Task], Result], tasks: Sequence[Task], threads: int, label: str, progress: bool | None
) -> list[Result]:
    """Results in the order of the tasks. By default the bar shows on a terminal, after two seconds."""
    pool = ThreadPoolExecutor(threads)
    try:
        results = pool.map(work, tasks) if threads > 1 else map(work, tasks)
        if progress is False:
            return list(results)
        bar = "{desc}: {percentage:3.0f}% |{bar:30}| {elapsed} so far, {remaining} to go"
        hidden, delay = (False, 0) if progress else (None, 2)
        return list(tqdm(results, label, len(tasks), leave=False, disable=hidden, delay=delay, bar_format=bar))
    finally:
        pool.shutdown(cancel_futures=True)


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
