"""The emulators' protocols, byte for byte."""

import http.client
import json
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from labgauss.cli import main
from labgauss_drivers.waiting import poll

DIALOGUES = [
    (
        "smb100a",
        ":source:frequency:cw 2.5 GHz;:FREQ?;POW?\n",
        "+2.500000000000000E+09;-2.000000000000000E+01\n",
    ),
    ("smb100a", "POW 99\nSYST:ERR?\nPOW?\n", '-222,"Data out of range"\n-2.000000000000000E+01\n'),
    ("n5183b", "POW 99\nSYST:ERR?\nPOW?\n", '-222,"Data out of range"\n+2.500000000000000E+01\n'),
    ("e8257d", "PHAS 90\nSYST:ERR?\nSYST:ERR?\n", '-222,"Data out of range"\n+0,"No error"\n'),
    ("e8257d", "FREQU?\nSYST:ERR?\n", '-113,"Undefined header"\n'),
    (
        "sgs100a",
        "FREQ\nFREQ 1e9,2\nSYST:ERR?;ERR?\n",
        '-109,"Missing parameter";-108,"Parameter not allowed"\n',
    ),
    ("33500b", "VOLT 1.23456\nVOLT?\n", "+1.235000000000000E+00\n"),
    (
        "33500b",
        "VOLT:OFFS 4\nVOLT 4\nSYST:ERR?\nVOLT:OFFS?\n",
        '-221,"Settings conflict"\n+3.000000000000000E+00\n',
    ),
    ("33500b", "DATA:ARB a,1,0\nSYST:ERR?\n", '-222,"Data out of range"\n'),
    ("33500b", "DATA:ARB a,1,0,0,0,0,0,0,0\n" * 2 + "SYST:ERR?\n", '-221,"Settings conflict"\n'),
    ("34465a", "VOLT:RANG 3\nVOLT:RANG?\n", "+1.000000000000000E+01\n"),
    ("dg645", "DLAY 3,2,1e-3\nDLAY?3\n", "2,+0.001000000000\r\n"),
    ("dg645", "WHAT\nBURC\nTSRC 9\nLERR?\nLERR?\nLERR?\nLERR?\n", "111\r\n116\r\n10\r\n0\r\n"),
    ("sr400", "CP 2,19\rCP 2\r", "1E1\r"),
    ("sr400", "QA;CS;SS;SS;QA\r", "-1\r6\r0\r100\r"),
    ("sr400", "*IDN?;NP 5\rSS;NP\r", "128\r1\r"),
    ("sr400", "CI 0,3\rSS 7\r", "1\r"),
    ("sr830", "SENS5;SENS?;OUTX 0;OFLT?\n", "5\r8\r"),
    ("sr830", "SENS 27\n*ESR?\n*ESR?\nSENS?\n", "16\n0\n26\n"),
    ("esp301", "PA1\r4TP\r1XX\rTE?\rTE?\rTB?\r", "37\r\n9\r\n6, 0, COMMAND DOES NOT EXIST\r\n"),
    ("esp301", "1MO;1PA2;1PR-0.5;1MD?;1MD?;1TP\r", "0\r\n1\r\n1.50000\r\n"),
]


def talk(address, sent):
    with socket.create_connection(("127.0.0.1", int(address.split("::")[2])), 5) as connection:
        connection.sendall(sent.encode())
        connection.shutdown(socket.SHUT_WR)
        with connection.makefile("rb") as replies:
            return replies.read().decode()


@pytest.mark.parametrize(("model", "sent", "expected"), DIALOGUES)
def test_an_emulator_answers_as_its_instrument_does(lab, model, sent, expected):
    assert talk(lab.serve(model)["address"], sent) == expected


def test_the_waveshaper_keeps_a_valid_profile_and_refuses_others(lab):
    host = lab.serve("waveshaper")["address"].removeprefix("http://")

    def request(page, **body):
        with closing(http.client.HTTPConnection(host, timeout=5)) as link:
            link.request(
                "POST" if body else "GET", f"/waveshaper/{page}", json.dumps(body) if body else None
            )
            return link.getresponse().read().decode()

    def load(wsp):
        return json.loads(request("loadprofile", type="wsp", wsp=wsp))["rc"]

    assert load("191.250\t-1\t7\t1\n191.251\t41\t0\t1\n") == 0
    assert load("191.250\t0\t0\t1\n191.252\t0\t0\t1\n") != 0
    assert load("374.700\t0\t0\t1\n") != 0
    assert load("191.250\t0\t0\t5\n") != 0
    rows = request("getprofile").splitlines()
    assert len(rows) == 5026
    assert rows[:2] == ["191.250\t0.000\t0.716815\t1", "191.251\t60.000\t0.000000\t0"]


def test_the_dazzler_loads_a_named_wave_file_and_crashes_on_a_relative_path(lab):
    folder = Path(lab.serve("dazzler")["address"])
    dazzler, request = lab.emulators["dazzler"], folder / "request.txt"

    def post(text):
        (folder / "request.tmp").write_text(text, encoding="ascii")
        (folder / "request.tmp").replace(request)
        poll(lambda: dazzler.crashed or not request.exists(), 5, "no answer")

    (folder / "wave.txt").write_text("nonsense=1\nORDER2=-500\n", encoding="ascii")
    post(f"{folder / 'wave.txt'}\n")
    assert dazzler.controls["order2"] == -500
    post("*SAVE_WAVETXT saved.txt\n")
    assert dazzler.crashed


def test_the_emulate_command_prints_an_address_that_answers():
    command = [sys.executable, "-m", "labgauss", "emulate", "SR830"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            identity, volts = talk(server.stdout.readline(), "*IDN?\nOUTP? 3\n").split()
        finally:
            server.terminate()
    assert identity.startswith("Stanford_Research_Systems,SR830,")
    assert float(volts) > 0


def test_the_emulate_command_suggests_a_model(capsys):
    assert main(["emulate", "sr83"]) == 2
    assert "Did you mean 'sr830'?" in capsys.readouterr().err
