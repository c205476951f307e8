"""Run labgauss from a checkout, with nothing installed but Python.

    python run.py factor 1911     any labgauss command
    python run.py test            the tests; further arguments go to pytest

The first use makes a virtual environment in .venv, which needs the internet.
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(extra: str) -> None:
    """Install the checkout with this extra, unless that was done since it last changed or moved."""
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = VENV / f"installed-{extra}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print(f"Setting up {VENV}. The first time, this takes a few minutes.", file=sys.stderr)
    steps = [[str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]]
    steps[0] += ["--editable", f".[{extra}]"]
    if not (PYTHON.exists() and any(PYTHON.parent.glob("pip*"))):
        steps.insert(0, [sys.executable, "-m", "venv", "--clear", str(VENV)])
    for step in steps:
        # Standard output belongs to the command, which may be asked for JSON alone.
        if subprocess.run(step, cwd=ROOT, stdout=sys.stderr, check=False).returncode:
            sys.exit("error: the set-up failed, as shown above. Mend that, and run this again.")
    for done in {"all", extra}:  # the tests' extra includes all the others
        (VENV / f"installed-{done}").write_text(wanted, encoding="ascii")


def main(arguments: list[str]) -> int:
    """Set up if need be, then hand over."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this file runs before anything checks that)
        sys.exit("error: labgauss needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        set_up("test")
        os.chdir(ROOT)
        command = [str(PYTHON), "-m", "pytest", "--numprocesses=auto", "--maxprocesses=4"]
        command += arguments[1:]
    else:
        set_up("all")
        command = [str(PYTHON), "-m", "labgauss", *arguments]
    if os.name != "nt":
        os.execv(command[0], command)  # so that a signal reaches the run itself
    with subprocess.Popen(command) as child:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the child's to handle
        return child.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
