"""What each finding of plain traffic means, and what to do."""

from canwire.analysis.statistics import Advice

ADVICE = {
    "bus-load": Advice(
        "The bus is so busy that frames of low priority wait for long.",
        "Send the busiest identifiers less often, or raise the bit rate.",
    ),
    "id-stopped": Advice(
        "An identifier that came steadily has stopped or paused, while others went on.",
        "Unless its sender was switched off, check its supply, its connector and its error state.",
    ),
    "signal-range": Advice(
        "A payload signal left the range that the configuration allows.",
        "Check the sensor or the process, and the signal's position and scale.",
    ),
}
