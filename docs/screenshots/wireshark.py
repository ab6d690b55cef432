"""Takes the pictures of Wireshark with canwire's profile: python docs/screenshots/wireshark.py"""

from desktop import CAPTURES, act, canwire, fresh_home, run, running, screen, shoot, window

WIDTH, HEIGHT = 1640, 720


def main() -> None:
    with fresh_home() as home, screen(WIDTH, HEIGHT):
        capture = home / "machine.pcapng"
        canwire("analyze", CAPTURES / "machine.sr", "-o", capture)
        fault = 'canwire.kind == "drive-fault"'
        packet = run("tshark", "-r", capture, "-Y", fault, "-T", "fields", "-e", "frame.number")
        with running("wireshark", "-C", "canwire", "-r", capture, "-g", packet.split()[0]):
            main_window = window("machine.pcapng", WIDTH, HEIGHT)
            act("mousemove", 900, HEIGHT - 60, "click", 1)  # into the details
            act("key", *["Down"] * 5, "Right", *["Down"] * 4, "Right")  # canwire > Kind
            act("mousemove", WIDTH - 1, HEIGHT - 1)
            shoot(main_window, "wireshark.png")
            act("mousemove", 17, HEIGHT - 11, "click", 1)  # the dot in the status bar
            expert = window("Expert Information", 1360, 330)
            act("mousemove", 540, 22, "mousedown", 1, "mousemove", 1000, 22, "mouseup", 1)
            act("mousemove", 500, 22, "click", 1)  # by summary, which puts the cause first
            for row in (3, 2, 0):  # from below, so that the others stay where they are
                act("mousemove", 22, 42 + 17 * row, "click", 1)
            act("mousemove", WIDTH - 1, HEIGHT - 1)
            shoot(expert, "wireshark-expert.png")


if __name__ == "__main__":
    main()
