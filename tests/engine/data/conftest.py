import pytest


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.bin"  # the name says nothing about the format
