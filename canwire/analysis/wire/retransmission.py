"""retransmission: links a frame to its failed tries, or to its first copy."""

from canwire.analysis.wire.layer import ErrorCheck
from canwire_can.events import Frame
from canwire_can.quantities import duration_text


class Retransmission(ErrorCheck):
    def on_frame(self, frame: Frame) -> None:
        history = self.wire.history
        first, tries = history.repeat_of, history.tries
        if first is not None:
            meaning = f" ({frame.meaning.text})" if frame.meaning else ""
            text = (
                f"frame {frame.id_text}{meaning} arrived twice, "
                f"{duration_text(frame.time_ns - first.time_ns)} apart: a double receive made its "
                "sender repeat it, so receivers act on it twice"
            )
            details = {"repeat_of_ns": first.time_ns}
        elif tries is not None:
            text = (
                f"frame {frame.id_text} got through at try {tries.count + 1}, "
                f"{duration_text(frame.time_ns - tries.first_ns)} after the first: "
                f"{tries} destroyed it"
            )
            details = {"first_try_ns": tries.first_ns, "tries": tries.count + 1}
        else:
            return
        if frame.sample is not None:
            text += f" (sample {frame.sample})"
        node = self.bus.sender_of((frame.id, frame.extended))
        about = frame.id, first is None
        self.bus.report("retransmission", frame, text, node=node, about=about, details=details)
