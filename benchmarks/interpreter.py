"""Whole processes, as a user starts them."""

import subprocess
import sys
from pathlib import Path


def python(folder: Path, *arguments: str) -> str:
    """What a fresh interpreter prints. It must succeed."""
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout.decode(
        errors="replace"
    )
