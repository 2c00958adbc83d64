import pytest


@pytest.fixture
def saved(tmp_path):
    """Puts text or bytes in a file whose name gives nothing away."""

    def save(content):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
