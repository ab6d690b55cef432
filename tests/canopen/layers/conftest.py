import pytest

from canwire import canopen


@pytest.fixture
def bound():
    canopen.bind()
    yield
    canopen.unbind()
