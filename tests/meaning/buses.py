"""Traffic for the tests of protocols, none of which is asked for."""

import canwire
from tests.canopen.traffic import Run, frame_of
from tests.support import real, run_canwire


def run(traffic, **options):
    """`123#00` comes 10 ms after the frame before, and `2500:123#00` at 2,500 ms."""
    frames, time_ms = [], -10
    for word in traffic.split():
        stamp, _, word = word.rpartition(":")
        time_ms = float(stamp) if stamp else time_ms + 10
        frames.append(frame_of(word, round(time_ms * 10**6)))
    result = Run(frames, **{"canopen": None, **options})
    result.messages = of_type("message", result.events)
    result.said = [(finding.kind, finding.severity) for finding in result.findings]
    result.layers = {meaning and meaning.layer for meaning in result.meanings}
    return result


def read(name, **options):
    return list(canwire.read(real(name), messages=True, **options))


def printed(*arguments):
    done = run_canwire(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def of_type(name, events):
    return [event for event in events if event.type == name]
