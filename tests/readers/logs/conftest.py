import pytest

from tests.readers.logs.samples import load


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes from a file whose name tells nothing."""

    def read(content, **options):
        path = tmp_path / "log.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(path, **options)

    return read
