"""Packs the decoders for a machine that has PulseView or DSView, and no Python."""

import time
import zipfile
from pathlib import Path

from canwire.errors import CanwireError
from canwire.hosts.sigrok import CAN_DECODER, CANOPEN_DECODER
from canwire.output import replacing
from canwire_can.version import VERSION

DIRECTIONS = r"""Unpack the folders canwire_can and canwire_canopen straight into this folder,
which may have to be made first. Delete any older copies there.

  PulseView on Windows          %LOCALAPPDATA%\libsigrokdecode\decoders
  PulseView on Linux and macOS  ~/.local/share/libsigrokdecode/decoders
  DSView                        decoders, in the folder where it is installed

Restart the program, and add the decoder CAN (canwire).
"""
# Within a decoder's folder, since sigrok tries to load whatever lies beside those.
_DIRECTIONS_NAME = f"{CAN_DECODER.name}/README.txt"


def pack_decoders(target: Path) -> None:
    if target.suffix.lower() != ".zip":
        raise CanwireError(f"{target}: end the name with .zip, like canwire-decoders.zip")
    text = f"The sigrok decoders of canwire {VERSION}, under the MIT licence.\n\n{DIRECTIONS}"
    files = {_DIRECTIONS_NAME: text.replace("\n", "\r\n").encode()}
    for part in (CAN_DECODER, CANOPEN_DECODER):
        files |= {f"{part.name}/{name}": content for name, content in part.files().items()}
    with replacing(target) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.comment = text.encode()
        for name, content in files.items():
            # Dated now, or Python could take an older copy's byte code for current.
            entry = zipfile.ZipInfo(name, time.localtime()[:6])
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
