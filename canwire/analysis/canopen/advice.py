"""What each finding of CANopen means, and what to do."""

from canwire.analysis.statistics import Advice

ADVICE = {
    "sync-early": Advice(
        "SYNC came too soon.",
        "Check that only one node has bit 30 of 1005h set, and how the producer is scheduled.",
    ),
    "sync-late": Advice(
        "SYNC came too late.",
        "Send it from a timer of high priority, and not through a queue behind other frames.",
    ),
    "sync-missing": Advice(
        "SYNCs did not come, or a PDO waits for one that nobody sends.",
        "Check that the producer runs (1006h, and bit 30 of 1005h).",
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
        "Check the sender's load and transmit queue.",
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
        "Check 1017h and the node's timer.",
    ),
    "heartbeat-late": Advice(
        "A heartbeat came too late.",
        "Look at what the node and the bus were doing then.",
    ),
    "heartbeat-lost": Advice(
        "A node's heartbeat stopped.",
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
        "A node booted with no NMT reset.",
        "Unless someone restarted it, read its reset cause and measure its supply.",
    ),
    "node-unknown": Advice(
        "A node is not in the configuration, or has another identity than it says.",
        "Check the node's ID switches and part number, or add it to the configuration.",
    ),
    "node-missing": Advice(
        "A node of the configuration sent nothing.",
        "Check its supply, cable, node ID and bit rate, or mark it as optional.",
    ),
    "nmt-ignored": Advice(
        "A node's heartbeat shows that it did not obey an NMT command.",
        "Read its errors (1001h, 1003h), and look for an EMCY.",
    ),
    "node-duplicate": Advice(
        "Two nodes answer on one node ID.",
        "Give each its own ID.",
    ),
    "pdo-ignored": Advice(
        "PDOs go to a node that is not operational, or has them disabled.",
        "Send the node NMT start, or clear bit 31 of the PDO's COB-ID, as the message says.",
    ),
    "heartbeat-consumer": Advice(
        "A heartbeat is slower than its consumer allows, or never comes.",
        "Make the consumer's time (1016h) at least 1.5 times the producer's (1017h).",
    ),
    "malformed-frame": Advice(
        "A frame has a service's identifier, but not its form.",
        "Find its sender, and check its length and COB-ID.",
    ),
    "drive-fault": Advice(
        "A CiA 402 drive reports Fault.",
        "Remove what its EMCY or 603Fh names, then send Fault reset (0x80) and enable it anew.",
    ),
    "drive-not-enabled": Advice(
        "A CiA 402 drive does not reach the state or mode that it is told to.",
        "Send the controlwords 0x06, 0x07 and 0x0F, waiting for each state. "
        "If it refuses one, check its power and enable inputs.",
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
}

_WHEN_IDLE = "Write it while the node is pre-operational, or the drive is disabled."
_WIRE = "It has had errors on the wire. Check termination and bit rate, and that it was not alone."
_MAPPING = "Make its RPDO mapping (1600h on) as long as the PDO that it is sent."
# By kind, and one of the finding's details: where that says more than the kind does.
REMEDIES: dict[tuple[str, str, object], str] = {
    ("sdo-timeout", "reason", "unheard"): "Check its node ID, bit rate, supply and cable.",
    ("sdo-abort", "abort", 0x05040000): (
        "An answer was lost or late. Check the other side's load, and lengthen the SDO timeout."
    ),
    ("sdo-abort", "abort", 0x08000022): _WHEN_IDLE,
    ("emcy", "code", 0x8110): "Its CAN queues overflow. Send less, or check that it was not alone.",
    ("emcy", "code", 0x8120): _WIRE,
    ("emcy", "code", 0x8130): (
        "It missed a heartbeat or guard request. Hold 1016h or 100Ch against the sender's period."
    ),
    ("emcy", "code", 0x8140): _WIRE,
    ("emcy", "code", 0x8210): _MAPPING,
    ("emcy", "code", 0x8220): _MAPPING,
}
