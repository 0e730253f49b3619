import pytest

from measurement.errors import ReadError
from measurement.formats import read
from tests.formats.builders import NAME


@pytest.fixture
def load(tmp_path):
    """Reads bytes or lines from a file whose name does not tell the format."""

    def run(content, name="ecg", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode())
        return read(path, **options)

    return run


@pytest.fixture
def refusal(load):
    """The cause for which `load` refuses a file."""

    def run(content, name="ecg", **options):
        with pytest.raises(ReadError) as caught:
            load(content, name, **options)
        assert NAME not in str(caught.value)
        return str(caught.value).split(": ", 1)[1]

    return run
