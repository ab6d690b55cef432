import pytest

from tests.live.running import SerialAdapter, as_log, machine


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "machine.log"
    path.write_text(as_log(machine()))
    return path


@pytest.fixture
def adapter():
    adapter = SerialAdapter()
    yield adapter
    adapter.unplug()
