"""The commands that start a bench file and try it out."""

import json
import re
from pathlib import Path

import pytest

from labgauss.cli import main
from labgauss.engine.locks import holding
from labgauss.instruments.settings import Role

ROOT = Path(__file__).parents[2]


def bench_file(tmp_path, **tables):
    lines = (
        f"{role}.{key} = {json.dumps(value)}"
        for role, table in tables.items()
        for key, value in table.items()
    )
    (tmp_path / "lab.toml").write_text("\n".join(lines), encoding="utf-8")
    return str(tmp_path / "lab.toml")


@pytest.mark.parametrize("template", sorted((ROOT / "config").glob("*.toml")), ids=lambda p: p.stem)
def test_init_writes_a_template_that_passes_an_emulated_check(template, tmp_path):
    written = tmp_path / "lab.toml"
    assert main(["init", str(written), "--template", template.stem]) == 0
    assert written.read_text(encoding="utf-8") == template.read_text(encoding="utf-8")
    assert main(["check", "--bench", str(written), "--emulate"]) == 0


def test_init_never_overwrites_and_its_placeholders_are_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pyvisa.ResourceManager", None)
    assert main(["init"]) == 0
    assert main(["check", "--bench", "lab.toml"]) == 2
    assert "placeholder" in capsys.readouterr().err
    Path("lab.toml").write_text("mine", encoding="utf-8")
    assert main(["init"]) == 2
    assert Path("lab.toml").read_text(encoding="utf-8") == "mine"


def test_check_gives_a_remedy_for_each_failure_and_leaves_outputs_off(lab, tmp_path, capsys):
    source = {"driver": "e8257d", **lab.serve("e8257d")}
    wrong = {"driver": "sr830", "timeout": "0.25 s", **lab.serve("sr400")}
    lab.emulators["e8257d"].respond("OUTP 1")
    assert main(["check", "--bench", bench_file(tmp_path, microwave=source, detector=wrong)]) == 1
    table = capsys.readouterr().out
    assert re.search(r"microwave +e8257d +ok +Agilent Technologies, E8257D", table)
    assert re.search(r"detector +sr830 +FAILED .*did not answer.*\n +remedy +Check", table)
    assert Role.MICROWAVE in lab.apparatus.off
    assert "OUTP:STAT 1" not in lab.heard


def test_check_notices_limits_that_leave_no_range(lab, tmp_path, capsys):
    source = {"driver": "sgs100a", "limits.frequency.min": "30 GHz", **lab.serve("sgs100a")}
    assert main(["check", "--bench", bench_file(tmp_path, microwave=source), "--json"]) == 1
    (finding,) = json.loads(capsys.readouterr().out)["instruments"]
    assert "1 MHz to 20 GHz" in finding["problem"]


def test_check_keeps_off_a_bench_that_a_run_holds(lab, tmp_path):
    source = {"driver": "e8257d", **lab.serve("e8257d")}
    with holding([lab.offline("e8257d", address=source["address"]).address]):
        assert main(["check", "--bench", bench_file(tmp_path, microwave=source)]) != 0
    assert lab.heard == []


def test_the_manuals_tables_pass_an_emulated_check(tmp_path):
    manual = (ROOT / "docs" / "instruments.md").read_text(encoding="utf-8")
    tables = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert tables
    for table in tables:
        (tmp_path / "lab.toml").write_text(table, encoding="utf-8")
        assert main(["check", "--bench", str(tmp_path / "lab.toml"), "--emulate"]) == 0
