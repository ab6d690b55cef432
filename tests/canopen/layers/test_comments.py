"""sniff and wrpcapng give what `canwire analyze -o` gives."""

import pytest
from scapy.sendrecv import sniff
from scapy.utils import rdpcap, wrpcapng

from canwire import canopen as co
from canwire.output import write_events
from tests.analysis.injections import INJECTIONS
from tests.analysis.simulation import Network
from tests.analysis.untidy import backlog
from tests.support import run_canwire


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, network = tmp_path_factory.mktemp("session"), Network(seconds=6)
    for name in ("late_sync", "node_2_dies", "emergency"):
        INJECTIONS[name](network)
    network.add(4000, 0x603, "2F 00 20 00 01 00 00 00")
    network.add(4002, 0x583, "80 00 20 00 02 00 01 06")
    network.drop(0, 1e9, lambda identifier: 0x280 < identifier < 0x500)
    backlog(network)
    write_events(iter(network.frames()), folder / "plain.pcapng", print)
    run_canwire(
        "analyze", folder / "plain.pcapng", "--sync-jitter=1ms", "-o", folder / "cli.pcapng"
    )
    return folder, comments(rdpcap(str(folder / "cli.pcapng")))


def comments(packets):
    return [packet.comments or [] for packet in packets]


def labels(all_comments):
    return [text.partition(b":")[0].decode() for own in all_comments for text in own[1:]]


@pytest.mark.parametrize("source", ["plain.pcapng", "cli.pcapng"])
def test_a_file(files, source):
    folder, wanted = files
    session, seen = co.CANopenSession(sync_jitter="1ms"), []
    packets = sniff(
        offline=str(folder / source), session=session, prn=lambda p: seen.append([*p.comments])
    )
    wrpcapng(str(folder / "scapy.pcapng"), packets)
    assert labels(wanted) == ["sdo-abort", "emcy", "sync-late", "heartbeat-lost"]
    assert comments(rdpcap(str(folder / "scapy.pcapng"))) == wanted == seen
    assert sorted(finding.kind for finding in session.findings) == sorted(labels(wanted))
    assert session.statistics.verdict == "1 error, 3 warnings"


def test_packets_as_they_come(files):
    folder, wanted = files
    packets = [packet for packet in rdpcap(str(folder / "plain.pcapng")) if packet.time > 2]
    session = co.CANopenSession(sync_jitter="1ms")
    assert all(session.process(packet) is packet for packet in packets)
    session.finish()
    assert labels(comments(packets)) == labels(wanted)
    assert all(own[0].startswith(b"canopen: ") for own in comments(packets))


def test_without_the_analysis(files):
    session = co.CANopenSession(analyze=False)
    packets = sniff(offline=str(files[0] / "plain.pcapng"), session=session, count=20)
    assert not any(comments(packets)) and co.SYNC in packets[0]
