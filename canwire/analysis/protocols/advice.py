"""What each finding of the other protocols means, and what to do."""

from canwire.analysis.statistics import Advice

ADVICE = {
    "transport-abort": Advice(
        "A node gave up a message of several frames, or refused it.",
        "The reason says why. Check the receiver's buffers, and both sides' timing.",
    ),
    "transport-protocol": Advice(
        "A message of several frames lacks one, has them out of turn, or was left unfinished.",
        "Check whether the logger lost frames, then the sender's queue and the receiver's answers.",
    ),
    "j1939-dtc": Advice(
        "A J1939 node's lamps or active trouble codes (DM1) have changed.",
        "Look up each SPN and FMI in the node's service manual.",
    ),
    "j1939-address": Advice(
        "Two nodes claim one J1939 or NMEA 2000 address, or a node found none.",
        "Give one of them another address. The NAME tells maker and serial number.",
    ),
    "uds-negative": Advice(
        "A control unit refused a diagnostic request.",
        "The code says why. Check the session, security access and the request's parameters.",
    ),
    "srdo-mismatch": Advice(
        "The second frame of an SRDO is not the first one inverted.",
        "Check the producer's two channels and its mapping (1381h), and look for a second sender.",
    ),
    "srdo-late": Advice(
        "An SRDO missed its cycle time, or its second frame the validation time.",
        "Check the producer's load, both sides' times (1301h), and whether the logger lost frames.",
    ),
}
