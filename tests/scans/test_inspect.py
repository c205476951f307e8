"""The inspect command, on our own files and on those of other labs."""

import json
from pathlib import Path

import pytest

from labgauss.cli import main

LAB_FILES = Path(__file__).parents[3] / "shared" / "lab-files"
EXPECTED = (
    json.loads((LAB_FILES / "expected.json").read_bytes())["files"] if LAB_FILES.is_dir() else {}
)


def inspected(capsys, *arguments):
    assert main(["inspect", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.skipif(not EXPECTED, reason="the files of other labs are not part of the project")
@pytest.mark.parametrize("name", EXPECTED)
def test_files_from_real_instruments_give_their_known_values(capsys, name):
    expected = EXPECTED[name]
    found = inspected(capsys, LAB_FILES / name)
    x, y = (found["columns"][expected[axis]["index"]] for axis in "xy")
    assert (x["name"], y["name"]) == (expected["x"]["name"], expected["y"]["name"])
    assert found["rows"] == expected["rows"]
    assert [x["values"][0], y["values"][0]] == expected["first"]
    assert [x["values"][-1], y["values"][-1]] == expected["last"]
    assert y["values"].count(None) == expected["missing_y"]
    assert sum(filter(None, y["values"])) == pytest.approx(expected["sum_y"], rel=1e-9, abs=0)


def test_json_has_null_for_whatever_is_no_finite_number(capsys, saved):
    found = inspected(capsys, saved("note,xi,U (V)\na,1,0.5\nb,2,\nc,3,inf\nd,4,bad\ne,5,0\n"))
    assert (found["format"], found["rows"], found["x"], found["y"]) == ("text", 5, 1, 2)
    assert found["columns"][2] == {
        "position": 2,
        "name": "U (V)",
        "unit": "V",
        "kind": "numbers",
        "values": [0.5, None, None, None, 0.0],
    }
    assert found["warnings"][-1] == "dropped 3 rows of 5."


def test_a_table_that_is_no_scan_is_shown_all_the_same(capsys, saved):
    found = inspected(capsys, saved("counts\n5\n7\n"))
    assert (found["columns"][0]["values"], found["x"]) == ([5, 7], None)
    assert "cannot be analysed" in found["warnings"][0]


def test_the_summary_shows_positions_and_choices_without_control_codes(capsys, saved):
    assert main(["inspect", str(saved("xi,a,\x1b[2Jb\n1,5,6\n2,3,9\n")), "--y", "2"]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert lines[-3] == ["#0", "xi", "axis", "2", "1", "2", "1", "2"]
    assert lines[-1] == ["#2", "[2Jb", "signal", "2", "6", "9", "6", "9"]


@pytest.mark.parametrize(("name", "said"), [("absent.csv", "no such file"), ("", "not a file")])
def test_a_path_that_is_no_file_is_bad_input(capsys, tmp_path, name, said):
    assert main(["inspect", str(tmp_path / name)]) == 2
    assert said in capsys.readouterr().err
