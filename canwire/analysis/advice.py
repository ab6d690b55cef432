"""The usual cause of every kind of finding, and what to do. docs/findings.md has the same text."""

from typing import NamedTuple


class Advice(NamedTuple):
    cause: str
    remedy: str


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
    "sync-early": Advice(
        "SYNC came too soon: an unsteady timer, or a second producer.",
        "Check that only one node has bit 30 of 1005h set, and how the producer is scheduled.",
    ),
    "sync-late": Advice(
        "SYNC came too late: its producer was busy, or it had to wait for the bus.",
        "Send it from a timer of high priority, and not through a queue behind other frames.",
    ),
    "sync-missing": Advice(
        "One or more SYNCs did not come.",
        "Check whether the producer stalled or restarted, and whether the logger lost frames.",
    ),
    "sync-counter": Advice(
        "The SYNC counter did not step by 1, or did not wrap to 1 at its overflow.",
        "Check 1019h of the producer, and look for a second producer.",
    ),
    "pdo-early": Advice(
        "A synchronous PDO came before its turn.",
        "Check its transmission type and SYNC start value, and look for a second sender.",
    ),
    "pdo-late": Advice(
        "A PDO came after its turn, long after SYNC, or after its event timer ran out.",
        "Mend the wire fault if the message names one. Otherwise check the sender's cycle time.",
    ),
    "pdo-missing": Advice(
        "A PDO skipped its turn, or stopped, although its node was not seen to fail.",
        "Check the sender's load and transmit queue, and whether the logger lost frames.",
    ),
    "pdo-outside-window": Advice(
        "A synchronous PDO came after the window that follows SYNC.",
        "Spread the PDOs over more slots with canwire balance, or widen the window (1007h).",
    ),
    "pdo-length": Advice(
        "A PDO's length does not match its mapping. Receivers ignore one that is too short.",
        "Make the mappings of sender and receiver agree, and check that the EDS is the right one.",
    ),
    "pdo-inhibit": Advice(
        "Two PDOs came closer together than their inhibit time.",
        "Check sub-index 3 of its communication record, which counts in steps of 100 µs.",
    ),
    "pdo-state": Advice(
        "A node sent PDOs while it was not operational, or left that state by itself.",
        "Look for an EMCY just before it. Check its heartbeat consumer (1016h) and 1029h.",
    ),
    "heartbeat-early": Advice(
        "A heartbeat came too soon.",
        "Check 1017h and the node's timer, and look for a second node with this ID.",
    ),
    "heartbeat-late": Advice(
        "A heartbeat came too late: the node was busy, or the bus was.",
        "Look for long tasks in the node, such as flash writes, and at the load at that moment.",
    ),
    "heartbeat-lost": Advice(
        "A node's heartbeat stopped: it lost power or its connection, hangs, or is bus-off.",
        "Check its supply and its connector, and look for wire faults just before.",
    ),
    "guard-timeout": Advice(
        "A guarded node did not answer within its life time.",
        "Check its supply and its connector, and that it supports guarding.",
    ),
    "guard-toggle": Advice(
        "The toggle bit of a guard response did not alternate.",
        "Look for a restart of the node, or for a second node with this ID.",
    ),
    "node-reboot": Advice(
        "A node booted with no NMT reset: a dip in its supply, or its watchdog.",
        "Measure its supply under load, and read its reset cause if it keeps one.",
    ),
    "node-unknown": Advice(
        "A node is not in the configuration, or has another identity than it says.",
        "Check the node's ID switches and part number, or add it to the configuration.",
    ),
    "node-missing": Advice(
        "A node of the configuration sent nothing.",
        "Check its supply, cable, node ID and bit rate, or mark it as optional.",
    ),
    "emcy": Advice(
        "A node reports an error of its own.",
        "Look up the code and the maker's bytes in the node's manual.",
    ),
    "emcy-double-set": Advice(
        "A node reported an error again that it had not reset. CiA 301 sends each one once.",
        "Treat it as one error, or configure the maker's bytes that tell errors apart.",
    ),
    "emcy-double-reset": Advice(
        "A node reset an error that it had reset already.",
        "Check the node's error handling, and whether the logger lost the EMCY in between.",
    ),
    "sdo-abort": Advice(
        "The server refused an SDO transfer, or the client gave it up.",
        "The code says why. Check index, data size and access rights against the node's EDS.",
    ),
    "sdo-timeout": Advice(
        "An SDO request got no answer.",
        "Check that the node is there and not stopped, and that only one client uses the channel.",
    ),
    "sdo-protocol": Advice(
        "An SDO frame does not fit its transfer.",
        "Look for a second client or node on this channel, and for frames that the logger lost.",
    ),
    "bus-load": Advice(
        "The bus is so busy that frames of low priority wait for long.",
        "Send the busiest identifiers less often, or raise the bit rate.",
    ),
    "signal-range": Advice(
        "A payload signal left the range that the configuration allows.",
        "Check the sensor or the process, and the signal's position and scale.",
    ),
}
