import pytest

from tests.hosts.home import move_home


@pytest.fixture
def home(monkeypatch, tmp_path):
    return move_home(monkeypatch, tmp_path / "home")
