"""The known answers for the third-party logic captures, for any way of decoding them."""

import json

from tests.support import real, real_names

CAPTURES = real_names("sigrok/*.sr") + real_names("kvaser/*.sr") + real_names("faults/*.sr")
_MCP2515_FRAMES = {"100percent": 286, "75percent": 107, "50percent": 27, "25percent": 14}
_MCP2515_FRAMES |= {"7bytes": 5, "5bytes": 3}


def _is_fault(kind):
    return kind.endswith("-error") or kind in ("error-frame", "overload-frame", "double-receive")


def check_answer(name, events):
    """`events` are JSON objects."""
    path = real(name)
    frames = [event for event in events if event["type"] == "frame"]
    kinds = [event["kind"] for event in events if event["type"] == "finding"]
    if name.startswith("faults"):
        answer = json.loads(path.with_name("expected.json").read_text())[path.stem]
        assert [[frame["id"], frame["data"]] for frame in frames] == answer["frames"]
        assert set(answer["must"]) <= set(kinds)
        assert set(filter(_is_fault, kinds)) <= {*answer["must"], *answer["may"]}
        return
    assert kinds == (["undersampled"] if "nmea2000" in name else [])
    assert all(frame["accepted"] for frame in frames)
    if name.startswith("kvaser"):
        answers = list(map(json.loads, path.with_suffix(".frames.jsonl").read_text().splitlines()))
        assert [{key: frame[key] for key in answers[0]} for frame in frames] == answers
    elif "nmea2000" in name:
        lines = path.with_name("nmea2000_fuel_flow_gps.frames.txt").read_text().split()
        got = [f"{frame['id']:08X}#{frame['data'].upper()}" for frame in frames]
        assert got == lines[: 113 if "snippet" in name else 19_474]
    elif "mcp2515" in name:
        assert len(frames) == _MCP2515_FRAMES[path.stem.rpartition("_")[2]]
    else:
        (frame,) = frames
        length = int(path.stem.rpartition("_")[2])
        assert (frame["id"], frame["format"], frame["data"]) == (
            0x42,
            "fd",
            bytes(range(length)).hex(),
        )
        assert (frame["extended"], frame["brs"]) == ("_ext_" in name, "without" not in name)
