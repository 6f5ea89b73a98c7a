import pytest

from mainsmith.tests.promises.interface import RELEASES, record_of, unpack


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def record(release):
    return record_of(release)


@pytest.fixture
def files(release, tmp_path):
    return unpack(release, tmp_path / "stored")
