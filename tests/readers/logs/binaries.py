"""Builds pcap, pcapng and BLF files byte by byte."""

import struct
import zlib


def pcap(link_type, packets, order="<", magic=0xA1B2C3D4):
    content = struct.pack(order + "IHH4I", magic, 2, 4, 0, 0, 65535, link_type)
    for number, packet in enumerate(packets):
        content += struct.pack(order + "4I", 100, number, len(packet), len(packet)) + packet
    return content


def padded(content):
    return content + bytes(-len(content) % 4)


def block(order, block_type, body, options=()):
    body = padded(body)
    for code, value in options:
        body += struct.pack(order + "HH", code, len(value)) + padded(value)
    length = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", block_type) + length + body + length


def section(order="<"):
    return block(order, 0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))


def interface(link_type=227, options=(), order="<"):
    return block(order, 1, struct.pack(order + "HHI", link_type, 0, 0), options)


def packet(ticks, content, options=(), number=0, order="<"):
    head = struct.pack(order + "5I", number, *divmod(ticks, 2**32), len(content), len(content))
    return block(order, 6, head + content, options)


def blf_object(object_type, time_ns, content):
    return (
        struct.pack("<4sHHIIIIQ", b"LOBJ", 32, 1, 32 + len(content), object_type, 2, 0, time_ns)
        + content
    )


def blf_message(time_ns, identifier, data):
    return blf_object(1, time_ns, struct.pack("<HBBI8s", 1, 0, len(data), identifier, data))


def blf(objects, container_bytes=1000, level=6):
    """Dated 2023-11-14 22:13:20."""
    content = struct.pack("<4sI32x8H", b"LOGG", 144, 2023, 11, 2, 14, 22, 13, 20, 0).ljust(
        144, b"\0"
    )
    for start in range(0, len(objects), container_bytes):
        plain = objects[start : start + container_bytes]
        packed = zlib.compress(plain, level) if level else plain
        size, method = 32 + len(packed), 2 if level else 0
        head = struct.pack("<4sHHIIH6xI4x", b"LOBJ", 16, 1, size, 10, method, len(plain))
        content += head + packed + bytes(size % 4)
    return content
