"""probe-on-txd and probe-noise: words for what the screen has found."""

from collections.abc import Iterator

from canwire.analysis.statistics import CERTAIN, LIKELY, POSSIBLE, Cause
from canwire.analysis.wire import screen
from canwire.analysis.wire.causes.evidence import Evidence
from canwire_can import txd
from canwire_can.kinds import SIGNAL_KINDS
from canwire_can.quantities import count_text, duration_text

_PLENTY = 8
_NOISE_REMEDY = (
    "Probe the RXD pin of a transceiver, with a short ground lead. On CAN_H or CAN_L, a fixed "
    "threshold fails when the level drifts."
)
_SIGNS = {
    screen.ACKNOWLEDGED: "{} with a wrong CRC got an ACK and no error flag",
    screen.UNFLAGGED: "{} broke off with no error flag and no retry",
    screen.IGNORED_HOLD: "{} went on right after a long dominant run, where nodes wait 11 bits",
}


def judge(evidence: Evidence) -> Iterator[Cause]:
    watch = evidence.wire.probe.watch
    if watch is not None and watch.verdict == screen.TXD and not watch.channel.has_acks:
        yield _on_txd(evidence, watch)
    elif watch is not None and watch.verdict == screen.NOISE:
        yield _noise(evidence, watch)
        only_unflagged = watch.signs.total() == watch.signs[screen.UNFLAGGED]
        if only_unflagged and watch.reactions >= 3 and not evidence.has_claims:
            yield _or_disturbance(evidence, watch)
    elif watch is not None and not evidence.total and not watch.channel.is_analog:
        yield from _spikes(evidence)


def judge_rest(evidence: Evidence) -> Iterator[Cause]:
    """Too few unanswered faults to be sure of the probe. They stay errors."""
    probe = evidence.wire.probe
    tries = [each for each in evidence.tries if screen.sign_of_noise(each)]
    if not tries or evidence.has_claims or probe.is_analog or probe.channel is None:
        return
    if probe.channel.has_acks:
        yield evidence.cause(
            "probe-noise",
            LIKELY if any(each.details.get("ack") for each in tries) else POSSIBLE,
            tries,
            "the probe saw a fault to which no node reacted",
            [f"{evidence.count_text(tries)} failed here, with no error flag and no retry"],
            _NOISE_REMEDY,
        )


def _spikes(evidence: Evidence) -> Iterator[Cause]:
    bus = evidence.wire.bus
    if evidence.glitches >= max(_PLENTY, bus.frames / 4):
        yield Cause(
            cause="probe-noise",
            confidence=POSSIBLE,
            bus=bus.name,
            time_ns=evidence.first_glitch_ns,
            message="the probe sees spikes to which no node reacts",
            evidence=[f"{evidence.glitches:,} spikes, among {count_text(bus.frames, 'frame')}"],
            remedy="Shorten the probe's ground lead. If they stay, look for ringing with a scope.",
            explains=("glitch",),
        )


def _or_disturbance(evidence: Evidence, watch: screen.Watch) -> Cause:
    return Cause(
        cause="disturbance",
        confidence=POSSIBLE,
        bus=evidence.wire.bus.name,
        time_ns=watch.first_ns,
        message="noise that has made all nodes error-passive would go unflagged too",
        evidence=[f"{count_text(watch.reactions, 'fault')} did end in what may be an error flag"],
        remedy="Read a node's error counters. If they stay at 0, it is the probe.",
    )


def _on_txd(evidence: Evidence, watch: screen.Watch) -> Cause:
    frames, headers, pulses = (watch.dropped[name] for name in (txd.FRAME, txd.HEADER, txd.PULSE))
    sure = frames and pulses and watch.dropped.total() >= _PLENTY
    return Cause(
        cause="probe-on-txd",
        confidence=CERTAIN
        if sure
        else LIKELY
        if frames or watch.channel.is_named_txd
        else POSSIBLE,
        bus=evidence.wire.bus.name,
        time_ns=watch.first_ns,
        message="the probe is on a controller's TXD pin, which shows only what that node sends",
        evidence=[
            text
            for text in (
                f"{count_text(frames, 'frame')} sent with no ACK, no flag and no retry"
                * bool(frames),
                f"{count_text(pulses, 'lone dominant bit')}: its ACKs for others" * bool(pulses),
                f"{count_text(headers, 'header')} cut short: lost arbitration" * bool(headers),
            )
            if text
        ],
        remedy="Move the probe to the transceiver's RXD pin.",
        explains=("probe-fault",),
        weight=watch.dropped.total(),
    )


def _noise(evidence: Evidence, watch: screen.Watch) -> Cause:
    total, span = watch.dropped.total(), duration_text(watch.last_ns - watch.first_ns)
    signs = [_SIGNS[sign].format(count_text(n, "frame")) for sign, n in watch.signs.most_common(2)]
    return Cause(
        cause="probe-noise",
        confidence=CERTAIN if watch.signs[screen.ACKNOWLEDGED] >= _PLENTY else LIKELY,
        bus=evidence.wire.bus.name,
        time_ns=watch.first_ns,
        message="the probe sees faults that the nodes do not see",
        evidence=[f"{count_text(total, 'fault')} in {span}, not counted as errors", *signs],
        remedy=_NOISE_REMEDY,
        explains=("probe-fault", "glitch", *dict(SIGNAL_KINDS)),
        weight=total,
    )
