"""Suggested commands can be pasted into the user's shell."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import shellingham

from graphsearch.base.errors import command_line


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("sh"), reason="needs a POSIX shell")
def test_a_posix_shell_gives_back_every_word():
    words = ["my design.json", "it's", "$HOME", "a*", "łąka", "", 'x"y', "a\\b", "a;b"]
    said = subprocess.run(["sh", "-c", command_line("printf", "%s\\n", *words)], capture_output=True)
    assert said.stdout.decode().splitlines() == words


def test_a_file_is_not_taken_for_a_flag():
    assert command_line("draw", Path("-d.json"), "-o", 1) == "draw ./-d.json -o 1"


@pytest.mark.parametrize(
    ("shell", "word", "quoted"),
    [
        ("cmd", r"C:\survey\design.json", r"C:\survey\design.json"),
        ("cmd", r"My Survey\it's.json", '"My Survey\\it\'s.json"'),
        ("cmd", "R&D.json", '"R&D.json"'),
        ("cmd", "my folder\\", '"my folder\\\\"'),
        ("cmd", "a%PATH%b", '"a"^%"PATH"^%"b"'),
        ("cmd", 'say "x"', '"say ""x"""'),
        ("pwsh", "variance:kernel=matern,range=3", '"variance:kernel=matern,range=3"'),
        ("powershell", "it's $5.json", "'it''s $5.json'"),
        ("bash", r"out\design.json", r"'out\design.json'"),
        (None, "my design.json", '"my design.json"'),
    ],
)
def test_each_windows_shell_gets_its_own_quotes(monkeypatch, shell, word, quoted):
    def detect():
        if shell is None:
            raise shellingham.ShellDetectionFailure
        return shell, ""

    monkeypatch.setattr(shellingham, "detect_shell", detect)
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(word) == quoted
