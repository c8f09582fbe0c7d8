"""A CAN log loses no frame and invents none."""

import random
import re
from pathlib import Path

import can
import pytest

from chainsketch import Error, Plan, encode_file
from helpers.reading import check, refusal, totals
from helpers.support import data

IDS = {0x123: 2, 0x18FEF100: 1}  # their frames, and their bytes too
ASC = "date Thu Mar 05 08:00:00.000 am 2026\nbase hex  timestamps absolute\n"
ASC_FRAMES = "0.001 1 123 Rx d 2 01 02\n0.002 1 18FEF100x Tx d 1 03\n0.003 1 123 Rx r\n"
LOG = "(1.000100) can0 123#0102\n(1.000200) can0 18FEF100#03\n(1.000300) can0 123#R\n"
SCREEN = (
    "{0}can0{1}       123   [2]  01 02\n{0}can0{1}  18FEF100   [1]  03\n"
    "{0}can0{1}       123   [4]  remote request\n"
)
LOGS = {
    "log": LOG,
    "log with comments": f"# on the bench\n\n{LOG}// done\n",
    "log with directions": LOG.replace("\n", " R\n"),
    "log of CAN FD": LOG.replace("#01", "##101"),
    "log of CAN XL": LOG.replace("123#01", "45123#80:00:00000000#01"),
    "screen": SCREEN.format("  ", "") + "^C\n",
    "screen, absolute time": SCREEN.format(" (1772697600.000100)  ", ""),
    "screen, delta time": SCREEN.format(" (000.000100)  ", ""),
    "screen, date": SCREEN.format(" (2026-03-05 08:00:00.000100)  ", ""),
    "screen, extra": SCREEN.format("  ", "  RX - -"),
    "screen, colour": SCREEN.format(" \x1b[31m", "\x1b[0m"),
    "screen, ASCII": SCREEN.format("", "").replace("01 02", "01 02   '#['"),
    "screen, binary": SCREEN.format("", "").replace("01 02", "00000001 00000010"),
    "screen, CAN FD": SCREEN.format("", "").replace("[2]", "[02]"),
    "screen, raw DLC": SCREEN.format("", "").replace("[1]", "{1}"),
    "forerunner": "<0x123> [2] 01 02\n<0x18fef100> [1] 03\n<0x123> [0]\n",
    "ASC, short header": ASC + ASC_FRAMES,
    "ASC, negative times": ASC + ASC_FRAMES.replace("0.00", "-0.00"),
    "ASC, decimal commas": ASC + ASC_FRAMES.replace(".", ","),
    "ASC, decimal": ASC.replace("hex", "dec")
    + ASC_FRAMES.replace("123", "291").replace("18FEF100", "419361024"),
    "ASC, other events": ASC
    + "0.000 CANFD Start of measurement\n0.000 1 Statistic: D 0 R 0\n0.000 1 123 TxRq d 0\n"
    + "0.000 1 J1939TP FEE3p 6 0 0 - Rx d 9 00\n// 0.000 1 123 Rx r\n"
    + ASC_FRAMES,
    "ASC, names and ids": ASC
    + ASC_FRAMES.replace("18FEF100x Tx d 1 03", "ACC Tx d 1 03 Length = 9 ID = 419361024x"),
    "TRC 1.2": ";$FILEVERSION=1.2\n 1) 1.0 1 Rx 0123 2 01 02\n 2) 2.0 1 Tx 18FEF100 1 03\n"
    " 3) 3.0 1 Warng FFFFFFFF 4 00 00 00 08 BUSHEAVY\n 4) 4.0 1 Rx 0123 1 RTR\n",
    "TRC 3.0": ";$FILEVERSION=3.0\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n1 1.0 DT 1 0123 Rx - 2 01 02\n"
    "2 2.0 FD 1 18FEF100 Rx - 1 03\n3 3.0 EV 1 a remark\n4 4.0 RR 1 0123 Rx - 1\n",
}


@pytest.mark.parametrize("name", LOGS)
def test_every_format_gives_the_same_frames(name):
    check(LOGS[name], IDS)
    check(LOGS[name], IDS, value="bytes")


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "trc", "csv"])
def test_logs_written_by_python_can_are_read(suffix):
    chance, sizes, errors = random.Random(1), {}, 0
    with can.Logger(f"bus.{suffix}") as log:
        for _ in range(300):
            key = chance.choice((0, 0x123, 0x7FF, 0x9F11217, 0x1FFFFFFF))
            kind = chance.choice(("data", "fd", "remote", "error")) if suffix != "trc" else "data"
            size = {"data": chance.randrange(9), "fd": chance.choice((1, 12, 64))}.get(kind, 0)
            flags = {"is_fd": kind == "fd", "is_remote_frame": kind == "remote"}
            flags |= {"is_error_frame": kind == "error", "is_extended_id": key > 0x7FF}
            log(can.Message(1e9, key, data=chance.randbytes(size), **flags))
            sizes[key], errors = sizes.get(key, 0) + size, errors + (kind == "error")
    content, note = Path(f"bus.{suffix}").read_bytes(), errors and f"skipped {errors} error frames"
    check(content, sizes, note, value="bytes")
    assert sum(totals(content)[0].values()) == 300 - errors


def test_error_frames_are_not_ids():
    errors = "".join(f"(2.0) can0 {0x20000000 | 1 << bit:X}#{'00' * 8}\n" for bit in range(9))
    check(LOG + errors, IDS, "skipped 9 error frames")
    explained = f"  can0  20000004   [8] {' 00' * 8}   ERRORFRAME\n\tcontroller-problem{{ab}}\n"
    check(explained + LOGS["screen"], IDS, "skipped 1 error frame")
    table = "timestamp,arbitration_id,extended,remote,error,dlc,data\n"
    table += "0,0x7,0,0,0,1,AQ==\n0,0x0,1,0,1,0,"
    check(table, {7: 1}, "skipped 1 error frame", key="arbitration_id")


def test_merged_and_missing_frames_are_reported():
    check(LOG + "(2.0) can0 00000123#03\n", IDS | {0x123: 3}, "merged under 1 id")
    check(LOG + "DROPCOUNT: dropped 3 CAN frames on 'can0' socket\n", IDS, "line 4: candump says")
    check("interface = can0, family = 29\n" + LOGS["forerunner"], IDS, "line 1: skipped")
    check(ASC_FRAMES, IDS, "read as hex")


def test_a_dlc_over_eight_still_counts_eight_bytes():
    check("(1.0) can0 123#0102030405060708_9\n", {0x123: 8}, value="bytes")


def test_the_id_column_may_be_chosen_by_number():
    check(LOGS["screen"], IDS, key=2, hex_keys=True)
    check("can0 123 [1] 07\n", {7: 1}, "read as a table", key=4)
    assert "the key is the id" in refusal(LOG, key="client")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LOG + "(1.0004", "line 4: the last line is cut off"),
        (LOG + "(1.0004) can0 123#010", "line 4: the last line is cut off"),
        ("(1.0) can0 12G#01\n" + LOG, "line 1: .* is not a whole CAN frame"),
        ("(1.0) can0 123#01(1.1) can0 124#01\n" + LOG, "line 1"),
        ("  can0  123   [8]  01 02\n" + LOGS["screen"], "line 1"),
        (ASC + "0.0 1 Door Rx d 1 03\n" + ASC_FRAMES, "line 3: .*names such as 'Door' in place"),
        (ASC + "0.0 1 2A0 R\n" + ASC_FRAMES, "line 3"),
        (ASC + "08:00:00 1 2A0 Rx d 1 03\n" + ASC_FRAMES, "line 3"),
        (ASC + "0.0 1 2A0 Rx d 1 03 0.1 1 2A0 Rx d 1 03\n" + ASC_FRAMES, "line 3"),
        (ASC + "0.0 CANFD 1 Rx 2A0\n" + ASC_FRAMES, "line 3"),
        (LOGS["TRC 1.2"] + " 5) 5.0 1 Rx 01", "line 6: the last line is cut off"),
        (LOGS["TRC 3.0"] + "5 5.0 QQ 1 0123 Rx - 0\n;\n", "line 7"),
    ],
    ids=range(12),
)
def test_a_damaged_frame_is_never_skipped_silently(content, cause):
    assert re.search(f"{cause}.*--skip-bad", refusal(content))
    check(content, IDS, "skipped 1 row", skip_bad=True)


def test_an_id_too_wide_for_the_plan_is_reported_with_its_line():
    assert "line 2: key 0x18FEF100 is out of range" in refusal(LOG, plan=Plan(11, 4))


def test_a_trace_of_an_unknown_version_is_refused():
    assert "'4.0', is not read" in refusal(";$FILEVERSION=4.0\n1 1.0 DT 1 0123 Rx - 0\n")


@pytest.mark.parametrize("compression", [0, 9])
def test_a_blf_log_that_is_cut_anywhere_is_refused(compression):
    with can.BLFWriter("bus.blf", compression_level=compression) as log:
        log.max_container_size = 200
        for key in range(20):
            log(can.Message(1e9, key))
    whole = Path("bus.blf").read_bytes()
    for size in range(10, len(whole) - 4, 7):
        assert "cut off or damaged" in refusal(whole[:size])


def test_damaged_logs_raise_only_chainsketch_errors():
    chance = random.Random(3)
    for _ in range(600):
        text = list(chance.choice(list(LOGS.values())))
        at = chance.randrange(len(text))
        text[at : at + chance.randrange(9)] = chance.choice("09aFxR#.,;[( \t\n\xb2")
        try:
            totals("".join(text))
        except Error as error:
            assert str(error).startswith("input")


def test_a_real_candump_log_is_recovered_exactly():
    result = encode_file(Plan(29, 64), data("boat.log")).decode()
    assert (result.exact, len(result.keys), result.values.sum()) == (True, 33, 2368)


def test_pasted_screen_output_with_comments_is_read():
    screen = (
        "  can0  20000004   [1]  00   ERRORFRAME\n        controller-problem{rx-error-warning}\n"
        "  can0  123   [1]  01  # the door\n^Cpi@host:~ $\n"
    )
    check(screen, {0x123: 1}, "1 error frame")
    check("(1.0) can0 123#01 # the door\n", {0x123: 1})
