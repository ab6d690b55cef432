"""Traffic that the canopen library makes, on python-can's virtual bus."""

import binascii
import random
import struct

import can
import canopen
import pytest
from canopen.objectdictionary import DOMAIN, ODVariable

from canwire_can.events import Frame
from tests.canopen.traffic import Run
from tests.support import real

NODE = 5


class Bench:
    def __init__(self, channel):
        self._tap = can.Bus(channel, interface="virtual")
        self.client, self.server = canopen.Network(), canopen.Network()
        for network in (self.client, self.server):
            network.NOTIFIER_CYCLE = 0.01
            network.connect(channel, interface="virtual")

    def nodes(self, dictionary):
        local = self.server.create_node(NODE, dictionary)
        remote = self.client.add_node(NODE, dictionary)
        remote.sdo.RESPONSE_TIMEOUT = 10
        return remote, local

    def run(self, **options):
        messages = iter(lambda: self._tap.recv(0), None)
        frames = [
            Frame(n, "can0", m.arbitration_id, bytes(m.data), remote=m.is_remote_frame)
            for n, m in enumerate(messages)
        ]
        return Run(frames, canopen=None, **options)

    def close(self):
        self.client.disconnect()
        self.server.disconnect()
        self._tap.shutdown()


@pytest.fixture
def bench(request):
    bench = Bench(request.node.name)
    yield bench
    bench.close()


def one_domain():
    dictionary = canopen.ObjectDictionary()
    variable = ODVariable("Blob", 0x2000)
    variable.data_type = DOMAIN
    dictionary.add_object(variable)
    return dictionary


class BlockServer:
    """The library has no block server. This one loses segment 3 of the first block, either way."""

    def __init__(self, network, data=b""):
        self.data = bytearray(data)
        self._network = network
        self._lose = True
        self._state = self._command
        self._count = self._at = 0
        self._block_size = 10
        network.subscribe(0x600 + NODE, lambda _, frame, __: self._state(bytes(frame)))

    def _send(self, form, *fields):
        self._network.send_message(0x580 + NODE, struct.pack(form, *fields).ljust(8, b"\0"))

    def _command(self, frame):
        if frame[0] & 0xE1 == 0xC0:
            self._state = self._receive
            self._send("<B3sB", 0xA4, frame[1:4], self._block_size)
        elif frame[0] & 0xE1 == 0xC1:
            del self.data[len(self.data) - (frame[0] >> 2 & 7) :]
            self._send("B", 0xA1)
        elif frame[0] & 3 == 0:
            self._send("<B3sI", 0xC6, frame[1:4], len(self.data))
        elif frame[0] & 2:
            self._at += 7 * frame[1]
            self._send_block()

    def _receive(self, frame):
        number, last = frame[0] & 0x7F, frame[0] & 0x80
        if self._lose and number == 3:
            self._lose = False
        elif number == self._count + 1:
            self._count = number
            self.data += frame[1:]
        if last or number == self._block_size:
            if last and number == self._count:
                self._state = self._command
            count, self._count = self._count, 0
            self._send("BBB", 0xA2, count, self._block_size)

    def _send_block(self):
        if self._at >= len(self.data):
            self._send("<BH", 0xC1 | -len(self.data) % 7 << 2, binascii.crc_hqx(self.data, 0))
        starts = range(self._at, len(self.data), 7)[: 4 if self._lose else 127]
        for number, start in enumerate(starts, 1):
            if not (self._lose and number == 3):
                last = 0x80 * (start + 7 >= len(self.data))
                self._send("B7s", number | last, bytes(self.data[start : start + 7]))
        self._lose = False


def test_expedited_and_segmented(bench):
    remote, _ = bench.nodes(one_domain())
    sent = [random.Random(size).randbytes(size) for size in (1, 2, 3, 4, 5, 7, 8, 14, 15, 500)]
    for data in sent:
        remote.sdo.download(0x2000, 0, data)
        assert remote.sdo.upload(0x2000, 0) == data
    remote.sdo.download(0x2000, 0, b"ab", force_segment=True)
    with remote.sdo.open(0x2000, 0, "wb") as stream:  # with no size
        stream.write(sent[-1])
    run = bench.run()
    expected = [(way, data) for data in sent for way in ("download", "upload")]
    expected += [("download", b"ab"), ("download", sent[-1])]
    assert ([(t.direction, t.data) for t in run.transfers], run.kinds) == (expected, [])


def test_abort(bench):
    remote, _ = bench.nodes(one_domain())
    with pytest.raises(canopen.SdoAbortedError) as caught:
        remote.sdo.upload(0x2001, 0)
    run = bench.run()
    assert ([t.abort for t in run.transfers], run.kinds) == ([caught.value.code], ["sdo-abort"])


@pytest.mark.parametrize("size", [140, 1000])
@pytest.mark.parametrize("mode", ["wb", "rb"])
def test_block_transfer_with_a_resend(bench, mode, size):
    data = random.Random(size).randbytes(size)
    remote = bench.client.add_node(NODE, one_domain())
    remote.sdo.RESPONSE_TIMEOUT = 10
    server = BlockServer(bench.server, data if mode == "rb" else b"")
    with remote.sdo.open(0x2000, 0, mode, size=size, block_transfer=True) as stream:
        received = stream.read() if mode == "rb" else stream.write(data) and data
    assert received == server.data == data
    run = bench.run()
    assert ([t.data for t in run.transfers], run.kinds) == ([data], [])
    assert sum("must be sent again" in text for text in run.texts) == 1


def test_a_pdo_that_the_library_remaps_and_fills(bench):
    path = real("eds/e35.eds")
    remote, local = bench.nodes(str(path))
    for pdo in (remote.tpdo[1], local.tpdo[1]):
        pdo.clear()
        for index in (0x6041, 0x6064, 0x6061):
            pdo.add_variable(index)
        pdo.cob_id, pdo.enabled, pdo.trans_type = 0x1F0, True, 1
    remote.tpdo[1].save()
    for variable, value in zip(local.tpdo[1], (0x0237, -1200, -3), strict=True):
        variable.raw = value
    local.tpdo[1].transmit()
    meaning = bench.run(eds={NODE: path}).meanings[-1]
    assert (meaning.node, meaning.config.transmission_type.value) == (NODE, 1)
    assert meaning.values == {variable.name: variable.raw for variable in local.tpdo[1]}
