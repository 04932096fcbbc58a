import pytest
from support.traffic import Files


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)
