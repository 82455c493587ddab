import pytest

import mtsp_gpu as mtsp


@pytest.fixture
def read(tmp_path):
    def read(content, **keywords):
        (tmp_path / "stops").write_bytes(content.encode() if isinstance(content, str) else content)
        return mtsp.read(tmp_path / "stops", **keywords)

    return read
