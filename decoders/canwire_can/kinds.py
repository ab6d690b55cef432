"""Every kind of finding, with the severity it has unless a check says otherwise."""

INFO = "info"
WARNING = "warning"
ERROR = "error"
SEVERITIES = (INFO, WARNING, ERROR)

WIRE_KINDS = (
    ("stuff-error", ERROR),
    ("crc-error", ERROR),
    ("stuff-count-error", ERROR),
    ("form-error", ERROR),
    ("ack-error", ERROR),
    ("error-frame", ERROR),
    ("overload-frame", WARNING),
    ("double-receive", WARNING),
    ("glitch", INFO),
    ("stuck-dominant", ERROR),
    ("truncated-frame", INFO),
    ("protocol-exception", WARNING),
    ("non-iso-fd", WARNING),
    ("undersampled", INFO),
    ("probe-fault", WARNING),
)
PATTERN_KINDS = (
    ("retransmission", INFO),
    ("overload-flood", ERROR),
    ("error-burst", ERROR),
    ("error-passive", ERROR),
    ("bus-off-pattern", ERROR),
    ("error-active", INFO),
)
SIGNAL_KINDS = (
    ("bit-asymmetry", WARNING),
    ("clock-deviation", WARNING),
    ("sample-margin", WARNING),
    ("receiver-threshold", WARNING),
    ("fd-light-violation", ERROR),
)
SYNC_AND_PDO_KINDS = (
    ("sync-early", WARNING),
    ("sync-late", WARNING),
    ("sync-missing", ERROR),
    ("sync-counter", WARNING),
    ("pdo-early", WARNING),
    ("pdo-late", WARNING),
    ("pdo-missing", ERROR),
    ("pdo-outside-window", WARNING),
    ("pdo-length", ERROR),
    ("pdo-inhibit", WARNING),
    ("pdo-state", WARNING),
)
NODE_KINDS = (
    ("heartbeat-early", WARNING),
    ("heartbeat-late", WARNING),
    ("heartbeat-lost", ERROR),
    ("guard-timeout", ERROR),
    ("guard-toggle", WARNING),
    ("node-reboot", WARNING),
    ("node-unknown", WARNING),
    ("node-missing", ERROR),
)
START_UP_KINDS = (
    ("nmt-ignored", ERROR),
    ("node-duplicate", ERROR),
    ("pdo-ignored", WARNING),
    ("heartbeat-consumer", WARNING),
    ("malformed-frame", WARNING),
    ("drive-fault", ERROR),
    ("drive-not-enabled", ERROR),
)
OTHER_KINDS = (
    ("emcy", WARNING),
    ("emcy-double-set", WARNING),
    ("emcy-double-reset", WARNING),
    ("sdo-abort", WARNING),
    ("sdo-timeout", WARNING),
    ("sdo-protocol", WARNING),
    ("bus-load", WARNING),
    ("signal-range", WARNING),
    ("id-stopped", WARNING),
    ("transport-abort", WARNING),
    ("transport-protocol", WARNING),
    ("j1939-dtc", WARNING),
    ("j1939-address", WARNING),
    ("uds-negative", WARNING),
    ("srdo-mismatch", ERROR),
    ("srdo-late", ERROR),
)

SEVERITY_OF = dict(
    WIRE_KINDS
    + PATTERN_KINDS
    + SIGNAL_KINDS
    + SYNC_AND_PDO_KINDS
    + NODE_KINDS
    + START_UP_KINDS
    + OTHER_KINDS
)
