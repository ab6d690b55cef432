"""Events as python-can's messages."""

import can

from canwire_can.events import FD, Finding, Frame


def message_for(event: Frame | Finding, timestamp: float, channel: int | str | None) -> can.Message:
    """A finding must have a record. Its class bits become the ID, as from a SocketCAN bus."""
    if isinstance(event, Finding):
        assert event.record is not None
        classes, data = event.record
        return can.Message(
            timestamp, classes, False, is_error_frame=True, channel=channel, data=data
        )
    return can.Message(
        timestamp,
        event.id,
        event.extended,
        is_remote_frame=event.remote,
        channel=channel,
        dlc=min(event.dlc, 8) if event.remote else len(event.data),
        data=event.data,
        is_fd=event.format == FD,
        bitrate_switch=event.brs,
        error_state_indicator=event.esi,
    )


def vector_message_for(event: Frame | Finding, timestamp: float, channel: int) -> can.Message:
    """For the ASC and BLF writers: they add 1 to the channel, and take a raw classic DLC."""
    message = message_for(event, timestamp, channel - 1)
    if isinstance(event, Finding):  # here the ID and data would mean those of the broken frame
        message.arbitration_id, message.dlc, message.data = 0, 0, bytearray()
    elif event.format != FD:
        message.dlc = event.dlc
    return message
