import sys

import pytest

from simctl.cli import main
from tests.support.sweeps import SMALL


@pytest.fixture
def simctl(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.yaml").write_text(SMALL)

    def call(line, *more, status=0):
        monkeypatch.setattr(sys, "argv", ["simctl", *line.split(), *more])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return call
