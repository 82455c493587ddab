from pathlib import Path

import pytest

from mtsp_gpu.cli import main

CROSS = "name,x,y\nhome,0,0\neast,10,0\nnorth,0,10\nwest,-10,0\n\x1b[2Jsouth,0,-10\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("cross.csv").write_text(CROSS)

    def run(command):
        try:
            code = main(command.split())
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run
