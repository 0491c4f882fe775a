"""Many small jobs on all cores."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from engine.model.progress import Progress
from engine.solvers.exact.backend import core_count

Task = TypeVar("Task")
Result = TypeVar("Result")


def _numbered(job: tuple[Callable[[Task], Result], int, Task]) -> tuple[int, Result]:
    work, number, task = job
    return number, work(task)


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def run_all(
    work: Callable[[Task], Result], tasks: Sequence[Task], progress: Progress, workers: int | None = None
) -> Iterator[tuple[int, Result]]:
    """Yield (position, result) as each task finishes. `work` must be a module-level function.

    Processes, because small solves spend their time in Python, which threads cannot share.
    Cancelling ends them at once. `workers=0` runs everything in this process instead.
    """
    jobs = [(work, number, task) for number, task in enumerate(tasks)]
    if workers == 0 or not jobs:
        for done, job in enumerate(jobs):
            progress.report(done / len(jobs))
            yield _numbered(job)
        return
    # Forking a process that has Qt and other threads running is unsafe.
    context = multiprocessing.get_context("spawn")
    with context.Pool(min(workers or core_count(), len(jobs)), _leave_interrupts_to_parent) as pool:
        results, done = pool.imap_unordered(_numbered, jobs), 0
        while done < len(jobs):
            progress.report(done / len(jobs))
            try:
                yield results.next(timeout=0.05)
                done += 1
            except multiprocessing.TimeoutError:
                continue
    progress.report(1)
