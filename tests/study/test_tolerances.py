import runpy
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "analysis" / "tolerances.py"


def test_the_quick_table_keeps_the_last_value_that_works(capsys):
    runpy.run_path(str(SCRIPT))["main"](["--quick"])
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "|  | `pulse-train` |"
    assert "| `shots` | 10000 |" in lines  # the other rung gives 10 counts a point
