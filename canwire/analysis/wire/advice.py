"""What each finding of the wire means, and what to do."""

from canwire.analysis.statistics import Advice

ADVICE = {
    "stuff-error": Advice(
        "Six equal bits in a row, where a sender must insert a stuff bit after five.",
        "If an error frame follows, the nodes saw it too. If none does, check the probe.",
    ),
    "crc-error": Advice(
        "The CRC does not match the bits before it.",
        "If an error frame follows, the nodes saw it too. If none does, check the probe.",
    ),
    "stuff-count-error": Advice(
        "The stuff count of a CAN FD or XL frame does not match its stuff bits.",
        "If an error frame follows, the nodes saw it too. If none does, check the probe.",
    ),
    "form-error": Advice(
        "A bit with a fixed level had the other.",
        "If an error frame follows, the nodes saw it too. If none does, check the probe.",
    ),
    "ack-error": Advice(
        "No node acknowledged the frame.",
        "See whether other frames are acknowledged, and what sets this one apart.",
    ),
    "error-frame": Advice(
        "A node rejected a frame, or the logging adapter reported trouble.",
        "See the finding just before it. If there is none, probe next to each node in turn.",
    ),
    "overload-frame": Advice(
        "A dominant bit between frames delayed the next one.",
        "No frame is lost. If it recurs, look at the bus after the ACK with a scope.",
    ),
    "double-receive": Advice(
        "The last EOF bit was dominant. Receivers took the frame, and its sender repeats it.",
        "Send absolute values: a toggle or a step would act twice.",
    ),
    "glitch": Advice(
        "A pulse much shorter than a bit, which no node answered.",
        "Shorten the probe's ground lead. If it stays, look at the bus with a scope.",
    ),
    "stuck-dominant": Advice(
        "The bus stayed dominant for longer than any flag.",
        "Unplug nodes one by one until the bus is free. Check the probed transceiver's supply.",
    ),
    "truncated-frame": Advice(
        "The capture begins or ends within a frame.",
        "Nothing is wrong with the bus. To see that frame, record with more pre-trigger.",
    ),
    "protocol-exception": Advice(
        "A reserved bit is recessive, in no format that canwire knows.",
        "Check which formats the nodes send, and that all others tolerate them.",
    ),
    "non-iso-fd": Advice(
        "A controller sends the CAN FD of before 2015, which has no stuff count.",
        "Harmless while all nodes do. An ISO node cannot join this bus.",
    ),
    "undersampled": Advice(
        "The capture has so few samples a bit that an error may come from the sampling.",
        "Record at 8 or more samples for the shortest bit.",
    ),
    "probe-fault": Advice(
        "The probe does not show what the nodes see: it is on TXD, or its signal is poor.",
        "Probe the RXD pin of a transceiver, with a short ground lead.",
    ),
    "retransmission": Advice(
        "A frame was sent again, after an error or a double receive.",
        "One is harmless. If there are many, mend the wire faults before them.",
    ),
    "overload-flood": Advice(
        "More than two overload frames in a row keep everyone from sending.",
        "Find the node that holds the bus by unplugging one at a time.",
    ),
    "error-burst": Advice(
        "Many frames were destroyed in a short time.",
        "See what switched or moved at that moment. Check connectors, and any node that joined.",
    ),
    "error-passive": Advice(
        "A node has counted 128 errors, and no longer sends active error flags.",
        "Mend the errors before it. A passive node can miss frames without any sign on the bus.",
    ),
    "bus-off-pattern": Advice(
        "So many tries of one sender failed that it must have gone bus-off.",
        "Mend the errors before it. Its firmware must restart it, unless it recovers by itself.",
    ),
    "error-active": Advice(
        "A node that was error-passive or bus-off takes full part again.",
        "Nothing, but the errors that took it there may come back.",
    ),
    "bit-asymmetry": Advice(
        "Recessive bits are shorter or longer than ISO 11898-2 allows.",
        "Check termination and cable capacitance, and use transceivers rated for the data rate.",
    ),
    "clock-deviation": Advice(
        "A sender's bit rate is off by more than receivers are sure to follow.",
        "Check its prescaler, and whether it runs from an RC oscillator instead of a crystal.",
    ),
    "sample-margin": Advice(
        "Edges come so close to the sample point that a little more noise will cause errors.",
        "Move the sample point as recommended, lower the bit rate, or shorten the stubs.",
    ),
    "fd-light-violation": Advice(
        "A frame or a flag that CAN FD Light does not have.",
        "Set the commander to FD base frames at one rate, with error signalling off.",
    ),
}
