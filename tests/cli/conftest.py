import json
from pathlib import Path

import pytest

from evolang.cli import main


@pytest.fixture
def evolang(request, tmp_path, monkeypatch, capsys):
    """Run a command beside the module's STUDY, and give what it printed; or with another exit code, its messages."""
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(request.module.STUDY, encoding="utf-8")

    def run(line, code=0, parse=json.loads, **files):
        for name, text in files.items():
            Path(name.replace("_", ".")).write_bytes(text if isinstance(text, bytes) else text.encode())
        assert main(line.split()) == code, capsys.readouterr()
        out, run.said = capsys.readouterr()
        return run.said if code else out and parse(out)

    return run
