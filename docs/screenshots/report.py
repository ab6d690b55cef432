"""Takes the pictures of the HTML report, in Chromium: python docs/screenshots/report.py"""

import os
import re

from desktop import CAPTURES, IMAGES, canwire, fresh_home, run, shrink

WIDTH = 1160
# The sections in each picture. The first has the page's head too.
PICTURES = {
    "report.png": ("What matters", "Findings"),
    "report-wire.png": ("On the wire", "Load", "Nodes"),
    "report-timing.png": ("PDO slots", "Jitter"),
}


def main() -> None:
    with fresh_home() as home:
        canwire("analyze", CAPTURES / "machine.sr", "--html", home / "machine.html")
        page = (home / "machine.html").read_text("utf-8")
        ids = {title: id for id, title in re.findall(r'<section id="(\w+)"><h2>(.*?)</h2>', page)}
        for number, (name, titles) in enumerate(PICTURES.items()):
            hidden = [f"#{id}" for title, id in ids.items() if title not in titles]
            hidden += ["footer", "header", "nav"] if number else ["footer"]
            style = f"{', '.join(hidden)} {{ display: none; }}</style>"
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
