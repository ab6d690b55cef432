"""Runs one job for each file, on all cores. Not even a crash of one job stops the others."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from canwire.errors import CanwireError

_Result = TypeVar("_Result")


def usable_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def for_each_file(
    work: Callable[[str], _Result], paths: Sequence[str], jobs: int | None = None
) -> Iterator[_Result | CanwireError]:
    """Yields each result or failure as it comes. `work` and its result must pickle.

    The pools of the standard library hang, or fail every job, when one worker is killed.
    """
    waiting = sorted(paths, key=_size)  # the largest goes first, so that the cores end together
    workers = [_Worker(work) for _ in range(min(jobs or usable_cores(), len(paths)))]
    try:
        for worker in workers:
            worker.give(waiting.pop())
        while busy := {worker.line: worker for worker in workers if worker.path is not None}:
            ready = wait(list(busy))
            for worker in [worker for line, worker in busy.items() if line in ready]:
                result = worker.result()
                if waiting:
                    worker.give(waiting.pop())
                yield result
    finally:
        for worker in workers:
            worker.end()


def _size(path: str) -> int:
    return os.path.getsize(path) if os.path.isfile(path) else 0


class _Worker:
    def __init__(self, work: Callable[[str], object]) -> None:
        self.path: str | None = None
        self._work = work
        self._start()

    def _start(self) -> None:
        self.line, far_end = multiprocessing.Pipe()
        self._process = multiprocessing.Process(
            target=_serve, args=(self._work, far_end, self.line)
        )
        self._process.start()
        far_end.close()

    def give(self, path: str) -> None:
        self.path = path
        with suppress(OSError):  # `result` tells of a worker that is gone
            self.line.send(path)

    def result(self) -> Any:
        path, self.path = self.path, None
        try:
            return self.line.recv()
        except (EOFError, OSError):
            self.end()
            self._start()
            return CanwireError(f"{path}: its process was killed; try it alone, for more memory")

    def end(self) -> None:
        self._process.terminate()
        self._process.join()
        self.line.close()


def _serve(work: Callable[[str], object], line: Connection, parents_end: Connection) -> None:
    parents_end.close()  # or this process would outlive a parent that is killed
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that a draft is removed
    with suppress(EOFError, OSError):
        while True:
            line.send(_attempt(work, line.recv()))


def _attempt(work: Callable[[str], object], path: str) -> object:
    try:
        return work(path)
    except CanwireError as error:
        return error
    except Exception as error:
        return CanwireError(f"{path}: canwire failed on it ({error!r}); try it alone for details")
