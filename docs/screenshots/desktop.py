"""What the screenshot scripts share: a home with canwire installed, a screen, and small PNGs.

They need Xvfb, xdotool and ImageMagick, and the program to be shown.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CAPTURES = ROOT / "captures"
IMAGES = ROOT / "docs" / "images"
_PATIENCE_S = 90


def run(*command: object) -> str:
    words = list(map(str, command))
    done = subprocess.run(words, capture_output=True, text=True, timeout=_PATIENCE_S, check=False)
    if done.returncode:
        sys.exit(f"{words[0]}: {done.stderr}")
    return done.stdout


def canwire(*arguments: object) -> str:
    return run(sys.executable, "-m", "canwire", *arguments)


@contextmanager
def fresh_home() -> Iterator[Path]:
    """For the rest of this process, so that nobody's settings show in a picture or are changed."""
    with tempfile.TemporaryDirectory(prefix="canwire-") as folder:
        for name in [name for name in os.environ if name.startswith(("XDG_", "WIRESHARK_"))]:
            del os.environ[name]
        os.environ.update(HOME=folder, XDG_RUNTIME_DIR=folder)
        canwire("install")
        yield Path(folder)


@contextmanager
def running(*command: object, stdout: int | None = None) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(list(map(str, command)), stdout=stdout, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def screen(width: int, height: int) -> Iterator[None]:
    """A virtual screen, on the first free display, for every program started meanwhile."""
    server = ("Xvfb", "-displayfd", 1, "-nolisten", "tcp", "-screen", 0, f"{width}x{height}x24")
    with running(*server, stdout=subprocess.PIPE) as xvfb:
        assert xvfb.stdout is not None
        os.environ.update(DISPLAY=f":{xvfb.stdout.readline().strip()}", QT_QPA_PLATFORM="xcb")
        yield


def window(title: str, width: int, height: int) -> str:
    """Waits for the window whose title matches, and puts it in the top left corner."""
    found = run("xdotool", "search", "--sync", "--onlyvisible", "--name", title).split()[0]
    run("xdotool", "windowmove", found, 0, 0, "windowsize", found, width, height)
    run("xdotool", "windowfocus", found)
    time.sleep(2)
    return found


def act(*steps: object) -> None:
    """Runs xdotool, and gives the program time to draw."""
    run("xdotool", *steps)
    time.sleep(1)


def shoot(window_id: str, name: str) -> None:
    run("import", "-window", window_id, IMAGES / name)
    shrink(IMAGES / name)


def shrink(path: Path) -> None:
    run("convert", path, "-strip", "+dither", "-colors", 256, f"PNG8:{path}")
    print(f"{path.relative_to(ROOT)}: {path.stat().st_size // 1000} kB")
