"""Faults for the simulated network. Each returns the one finding that it must give."""

from typing import NamedTuple

from tests.analysis.simulation import CYCLIC, SYNC_MS, sent_by

INJECTIONS = {}
AT_MS = 5000


class Wanted(NamedTuple):
    kind: str
    node: int | None
    ms: float
    within_ms: float = 1.5


def injection(function):
    INJECTIONS[function.__name__] = function
    return function


def in_cycle(identifier):
    return identifier in (0x080, 0x382, 0x482) or identifier in CYCLIC


def move_cycle(network, by_ms, cycles=1):
    sync = network.first(0x080, AT_MS)
    for sent in network.between(sync.ms, sync.ms + cycles * SYNC_MS - 5, in_cycle):
        sent.ms += by_ms
    return sync


@injection
def late_sync(network):
    return Wanted("sync-late", None, move_cycle(network, 5).ms)


@injection
def late_sync_that_stays_late(network):
    return Wanted("sync-late", None, move_cycle(network, 5, cycles=1000).ms)


@injection
def late_sync_after_its_pdos(network):
    sync = network.first(0x080, AT_MS)
    sync.ms += 5
    return Wanted("sync-late", None, sync.ms)


@injection
def late_second_sync(network):
    sync = network.first(0x080, 10)
    sync.ms += 5
    return Wanted("sync-late", None, sync.ms)


@injection
def early_sync(network):
    return Wanted("sync-early", None, move_cycle(network, -5).ms)


@injection
def early_sync_without_its_pdos(network):
    sync = network.first(0x080, AT_MS)
    sync.ms -= 9
    return Wanted("sync-early", None, sync.ms)


@injection
def extra_sync(network):
    sync = network.first(0x080, AT_MS)
    return Wanted("sync-early", None, network.add(sync.ms + 8, 0x080, sync.data).ms)


@injection
def missing_cycle(network):
    sync = network.first(0x080, AT_MS)
    network.drop(sync.ms, sync.ms + 15, in_cycle)
    return Wanted("sync-missing", None, sync.ms, 2)


@injection
def missing_sync_alone(network):
    sync = network.first(0x080, AT_MS)
    network.sent.remove(sync)
    return Wanted("sync-missing", None, sync.ms, 2)


@injection
def sync_pauses(network):
    sync = network.first(0x080, AT_MS)
    network.drop(sync.ms, sync.ms + 1495, in_cycle)
    return Wanted("sync-missing", None, sync.ms, 2)


@injection
def sync_stops(network):
    sync = network.first(0x080, AT_MS)
    network.drop(sync.ms, 1e9, in_cycle)
    return Wanted("sync-missing", None, sync.ms, 2)


@injection
def wrong_counter(network):
    sync = network.first(0x080, AT_MS + 100)
    sync.data = b"\x21"
    return Wanted("sync-counter", None, sync.ms)


@injection
def counter_jumps(network):
    sync = network.first(0x080, AT_MS + 100)
    for sent in network.between(sync.ms, 1e9, lambda identifier: identifier == 0x080):
        sent.data = bytes([(sent.data[0] + 2) % 50 + 1])
    return Wanted("sync-counter", None, sync.ms)


def _for_each_pdo(identifier):
    node = identifier & 0x7F

    def missing(network):
        pdo = network.first(identifier, AT_MS)
        network.sent.remove(pdo)
        return Wanted("pdo-missing", node, pdo.ms, SYNC_MS + 1)

    def late(network):
        pdo = network.first(identifier, AT_MS)
        pdo.ms += SYNC_MS - 0.3
        return Wanted("pdo-late", node, pdo.ms)

    def early(network):
        pdo = network.first(identifier, AT_MS)
        pdo.ms -= SYNC_MS - 0.3
        return Wanted("pdo-early", node, pdo.ms)

    def stops(network):
        pdo = network.first(identifier, AT_MS)
        network.drop(pdo.ms, 1e9, lambda other: other == identifier)
        return Wanted("pdo-missing", node, pdo.ms, SYNC_MS + 1)

    def short(network):
        pdo = network.first(identifier, AT_MS + 4000)
        pdo.data = pdo.data[:1]
        return Wanted("pdo-length", node, pdo.ms)

    for function in (missing, late, early, stops, short):
        INJECTIONS[f"pdo_{identifier:x}_{function.__name__}"] = function


for _identifier in CYCLIC:
    _for_each_pdo(_identifier)


@injection
def node_skips_its_pdos_for_a_while(network):
    pdo = network.first(0x182, AT_MS)
    network.drop(pdo.ms, pdo.ms + 195, lambda identifier: identifier in (0x182, 0x282))
    return Wanted("pdo-missing", 2, pdo.ms, 3 * SYNC_MS + 1)


@injection
def node_stops_its_pdos(network):
    pdo = network.first(0x183, AT_MS)
    network.drop(pdo.ms, 1e9, lambda identifier: sent_by(3, identifier) and identifier < 0x700)
    return Wanted("pdo-missing", 3, pdo.ms, 2 * SYNC_MS + 1)


@injection
def pdo_while_stopped(network):
    network.add(AT_MS + 10, 0x000, "02 03")
    network.drop(AT_MS + 10, 1e9, lambda identifier: identifier in (0x283, 0x383, 0x483))
    for sent in network.between(AT_MS + 10, 1e9, lambda identifier: identifier == 0x703):
        sent.data = b"\x04"
    return Wanted("pdo-state", 3, AT_MS + 70, SYNC_MS)


@injection
def node_leaves_operational(network):
    network.drop(AT_MS, 1e9, lambda identifier: sent_by(3, identifier) and identifier < 0x700)
    for sent in network.between(AT_MS, 1e9, lambda identifier: identifier == 0x703):
        sent.data = b"\x7f"
    return Wanted("pdo-state", 3, network.first(0x703, AT_MS).ms)


@injection
def late_heartbeat(network):
    beat = network.first(0x703, AT_MS)
    beat.ms += 80
    return Wanted("heartbeat-late", 3, beat.ms)


@injection
def late_second_heartbeat(network):
    beat = network.first(0x703, network.first(0x703, 0).ms + 1)
    beat.ms += 150
    return Wanted("heartbeat-late", 3, beat.ms)


@injection
def early_heartbeat(network):
    beat = network.first(0x704, AT_MS)
    beat.ms -= 60
    return Wanted("heartbeat-early", 4, beat.ms)


@injection
def one_heartbeat_missing(network):
    network.sent.remove(network.first(0x704, AT_MS))
    return Wanted("heartbeat-late", 4, network.first(0x704, AT_MS).ms)


def _dies(node, period_ms):
    def dies(network):
        due_ms = network.first(0x700 + node, AT_MS).ms
        network.silence(node, AT_MS)
        return Wanted("heartbeat-lost", node, due_ms + 1.5 * period_ms, 20)

    return dies


INJECTIONS.update(node_2_dies=_dies(2, 100), node_3_dies=_dies(3, 500), node_4_dies=_dies(4, 200))


@injection
def node_is_unplugged_for_a_while(network):
    due_ms = network.first(0x702, AT_MS).ms
    network.silence(2, AT_MS, AT_MS + 2000)
    return Wanted("heartbeat-lost", 2, due_ms + 150, 10)


@injection
def node_reboots(network):
    network.silence(3, AT_MS, AT_MS + 410)
    network.drop(AT_MS, 1e9, lambda identifier: identifier == 0x703)
    network.add(AT_MS + 300, 0x703, "00")
    network.add(AT_MS + 409, 0x000, "01 03")
    for beat_ms in range(AT_MS + 800, network.end_ms, 500):
        network.add(beat_ms, 0x703, "05")
    return Wanted("node-reboot", 3, AT_MS + 300)


@injection
def emergency(network):
    network.add(AT_MS, 0x084, "10 42 09 00 00 00 00 00")
    network.add(AT_MS + 500, 0x084, "00 00 00 00 00 00 00 00")
    return Wanted("emcy", 4, AT_MS)


@injection
def sdo_abort(network):
    network.add(AT_MS, 0x602, "40 00 20 00 00 00 00 00")
    network.add(AT_MS + 3, 0x582, "80 00 20 00 00 00 02 06")
    return Wanted("sdo-abort", 2, AT_MS + 3)


@injection
def sdo_unanswered(network):
    network.add(AT_MS, 0x602, "40 00 20 00 00 00 00 00")
    return Wanted("sdo-timeout", 2, AT_MS)


@injection
def node_dies_while_it_is_asked(network):
    wanted = INJECTIONS["node_3_dies"](network)
    for retry_ms in range(AT_MS + 10, AT_MS + 3000, 200):
        network.add(retry_ms, 0x603, "40 00 20 00 00 00 00 00")
    return wanted
