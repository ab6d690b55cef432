"""Standard error: remarks, and progress on a terminal."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from canwire_export.text import printable

_PATIENCE_S = 0.5
_REFRESH_S = 0.1


def remark(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def wants_colour() -> bool:
    return sys.stdout.isatty() and not os.environ.get("NO_COLOR")


@contextmanager
def progress(name: str, share_done: Callable[[], float | None]) -> Iterator[None]:
    """Shows a bar while the block runs, if that takes a while and someone is watching."""
    if not sys.stderr.isatty():
        yield
        return
    done = threading.Event()
    painter = threading.Thread(target=_paint, args=(name, share_done, done), daemon=True)
    painter.start()
    try:
        yield
    finally:
        done.set()
        painter.join()


def _paint(name: str, share_done: Callable[[], float | None], done: threading.Event) -> None:
    if done.wait(_PATIENCE_S):
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(os.path.basename(name))), total=None)
        while not done.wait(_REFRESH_S):
            if (share := share_done()) is not None:
                bar.update(task, total=1, completed=share)
