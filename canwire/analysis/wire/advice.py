"""What each finding of the wire means, and what to do."""

from canwire.analysis.statistics import Advice

ADVICE = {
    "stuff-error": Advice(
        "Six equal bits in a row: noise, a node's error flag, or a sender that stopped.",
        "Check termination (60 ohms across the unpowered bus), stubs, and every node's bit rate.",
    ),
    "crc-error": Advice(
        "A bit changed on its way, so the CRC does not match.",
        "Look for noise at that moment, such as a drive switching. Check shield and ground.",
    ),
    "stuff-count-error": Advice(
        "A CAN FD or XL frame lost or gained a bit.",
        "Check the data phase: its sample point, ringing, and the transceivers' rated speed.",
    ),
    "form-error": Advice(
        "A bit with a fixed level had the other: a node's error flag, or noise.",
        "If one identifier is always hit, check its sender. Otherwise check wiring and bit rates.",
    ),
    "ack-error": Advice(
        "No node acknowledged the frame.",
        "Check that a second node is powered, connected, at this bit rate, and not listen-only.",
    ),
    "error-frame": Advice(
        "A node rejected a frame, or the logging adapter reported trouble.",
        "See the finding just before it. If there is none, probe next to each node in turn.",
    ),
    "overload-frame": Advice(
        "A dominant bit between frames. Modern controllers never ask for one, so it is noise.",
        "Check for ringing after the ACK, and for a node with the wrong bit rate.",
    ),
    "double-receive": Advice(
        "The last EOF bit was dominant. Receivers took the frame, and its sender repeats it.",
        "Remove the noise, and send absolute values: a toggle or a step would act twice.",
    ),
    "glitch": Advice(
        "A pulse much shorter than a bit: ringing, noise, or a loose probe.",
        "Shorten the probe's ground lead. If it stays, check termination and stubs.",
    ),
    "stuck-dominant": Advice(
        "The bus stayed dominant for longer than any flag: a short, or a faulty transceiver.",
        "Unplug nodes one by one until the bus is free. Check the probed transceiver's supply.",
    ),
    "truncated-frame": Advice(
        "The capture begins or ends within a frame.",
        "Nothing is wrong with the bus. To see that frame, record with more pre-trigger.",
    ),
    "protocol-exception": Advice(
        "A reserved bit is recessive: a newer frame format, or noise.",
        "Check which formats the nodes send, and that all others tolerate them.",
    ),
    "non-iso-fd": Advice(
        "A controller sends the CAN FD of before 2015, which has no stuff count.",
        "Switch it to ISO mode. ISO and non-ISO nodes destroy each other's frames.",
    ),
    "undersampled": Advice(
        "The capture has so few samples a bit that an error may come from the sampling.",
        "Record at 8 or more samples for the shortest bit.",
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
        "Without an ACK it is alone on the bus. Otherwise check its stub and its bit timing.",
    ),
    "bus-off-pattern": Advice(
        "So many tries of one sender failed that it must have gone bus-off.",
        "Look for a second node that sends the same identifier, then check the sender's wiring.",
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
