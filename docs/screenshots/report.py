"""Takes the pictures of the HTML report, in Chromium: python docs/screenshots/report.py"""

import os
import re

from desktop import CAPTURES, IMAGES, canwire, fresh_home, run, shrink

WIDTH = 1160
# For each picture: its capture, its sections, and a selector for what else is left out.
PICTURES = {
    "report.png": (
        "machine",
        ("What matters", "Findings", "Drives"),
        "nav, .table, section > p, article:nth-of-type(n+2)",
    ),
    "report-wire.png": ("faults", ("On the wire",), "header, nav, figure:nth-of-type(n+3)"),
    "report-slots.png": ("machine", ("PDO slots",), "header, nav"),
    "report-cable.png": (
        "cable",
        ("On the scope", "Voltages"),
        "header, nav, .table, .table + p, section > figure:nth-of-type(n+2)",
    ),
}


def main() -> None:
    with fresh_home() as home:
        for name, (capture, titles, left_out) in PICTURES.items():
            canwire("analyze", CAPTURES / f"{capture}.sr", "--html", home / "whole.html")
            page = (home / "whole.html").read_text("utf-8")
            sections = re.findall(r'<section id="(\w+)"><h2>(.*?)</h2>', page)
            hidden = [f"#{id}" for id, title in sections if title not in titles]
            style = f"{', '.join(hidden)}, {left_out}, footer {{ display: none; }}</style>"
            (home / "part.html").write_text(page.replace("</style>", style, 1), "utf-8")
            run(
                "chromium",
                "--headless",
                *["--no-sandbox"] * (os.geteuid() == 0),  # Chromium has none for root
                "--disable-background-networking",
                "--disable-lcd-text",
                "--hide-scrollbars",
                f"--window-size={WIDTH},2600",
                f"--screenshot={IMAGES / name}",
                (home / "part.html").as_uri(),
            )
            _cut_off_the_empty_end(name)
            shrink(IMAGES / name)


def _cut_off_the_empty_end(name: str) -> None:
    path = IMAGES / name
    box = run("convert", path, "-flip", "-format", "%@", "info:")  # WxH+X+Y; Y is the empty part
    empty = int(box.rpartition("+")[2])
    run("convert", path, "-gravity", "south", "-chop", f"0x{max(0, empty - 20)}", "+repage", path)


if __name__ == "__main__":
    main()
