import pytest

from engine.files.history import Options, load_history


@pytest.fixture
def read(tmp_path):
    """Import text or bytes. In text, " / " ends a line."""

    def read(content, **options):
        path = tmp_path / "sales"
        path.write_bytes(content if isinstance(content, bytes) else content.replace(" / ", "\n").encode())
        return load_history(path, Options(**options))

    return read
