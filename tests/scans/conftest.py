import pytest


@pytest.fixture
def saved(tmp_path):
    """Write a text or bytes to a file, exactly as given, and return its path."""

    def save(content, name="scan.txt", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def points():
    """The (x, y) pairs of a recording."""
    return lambda recording: list(zip(recording.scan.xi, recording.scan.signal, strict=True))
