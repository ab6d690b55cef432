"""Names the services of UDS (ISO 14229) and OBD, and tells requests, answers and refusals apart.

The names are scapy's. It is slow to load, so only a text that needs one brings it in.
"""

from functools import cache

from canwire_can.events import hex_text

OBD_SERVICES = range(0x01, 0x0B)
_UDS_SERVICES = "10 11 14 19 22 23 24 27 28 29 2A 2C 2E 2F 31 34 35 36 37 38 3D 3E 83 84 85 86 87"
SERVICES = frozenset([*OBD_SERVICES, *bytes.fromhex(_UDS_SERVICES)])
_ANSWER, _NEGATIVE, _PENDING = 0x40, 0x7F, 0x78
_BY_IDENTIFIER = (0x22, 0x24, 0x2E, 0x2F)
_READ, _TESTER_PRESENT = 0x22, 0x3E
# The answer to these does not repeat the byte after the service.
_WITHOUT_ECHO = frozenset(bytes.fromhex("03 04 07 0A 14 23 2A 34 35 37 84"))


def is_known(data: bytes) -> bool:
    return data[0] in SERVICES or data[0] - _ANSWER in SERVICES or _is_negative(data)


def is_distinct(data: bytes) -> bool:
    """Whether other data would hardly look like this."""
    if data[0] & ~_ANSWER == _TESTER_PRESENT:
        return data[1:] in (b"\x00", b"\x80")
    if data[0] & ~_ANSWER == _READ:
        return any(data[1:3]) and (len(data) > 3 if data[0] & _ANSWER else len(data) == 3)
    return _is_negative(data) and data[2] >= 0x10


def answers(answer: bytes, request: bytes) -> bool:
    if _is_negative(answer):
        return answer[1] == request[0]
    if answer[0] != request[0] + _ANSWER:
        return False
    return request[0] in _WITHOUT_ECHO or (len(answer) > 1 and answer[1:2] == request[1:2])


def _is_negative(data: bytes) -> bool:
    return len(data) == 3 and data[0] == _NEGATIVE and data[1] in SERVICES


def refusal(data: bytes, *, diagnostic: bool) -> str | None:
    """The service and the reason. "Pending" is no refusal: the answer is still to come."""
    negative = _is_negative(data) or (diagnostic and len(data) == 3 and data[0] == _NEGATIVE)
    if not negative or data[2] == _PENDING:
        return None
    return f"{_service(data[1])}: {_reason(data[2])}"


def describe(data: bytes) -> str:
    if data[0] == _NEGATIVE and len(data) == 3:
        if data[2] == _PENDING:
            return f"{_service(data[1])}: the response is pending"
        return f"{_service(data[1])} is refused: {_reason(data[2])}"
    service = data[0] & ~_ANSWER
    if service not in SERVICES:
        return ""
    used = 2 if service in _BY_IDENTIFIER else 0 if service in _WITHOUT_ECHO else 1
    subject = f" 0x{hex_text(data[1 : 1 + used], '')}" if used and len(data) > used else ""
    return f"{_service(service)}{subject}, {'response' if data[0] & _ANSWER else 'request'}"


@cache
def _service(service: int) -> str:
    if service in OBD_SERVICES:
        from scapy.contrib.automotive.obd.obd import OBD

        return f"OBD {OBD.services[service].removesuffix('Request')}"
    from scapy.contrib.automotive.uds import UDS

    return f"UDS {UDS.services[service]}" if service in UDS.services else f"service 0x{service:02X}"


def _reason(code: int) -> str:
    from scapy.contrib.automotive.uds import UDS_NR

    return f"{UDS_NR.negativeResponseCodes.get(code, 'reason')} (0x{code:02X})"
