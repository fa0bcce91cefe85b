"""Logged schedules, as spreadsheets and loggers save them."""

import re

import pytest

from lpvsym import InputError
from lpvsym.control.simulation.logs import read_log

PLAIN = "time,a,b\n0,0.5,-1\n1.5,0.25,2\n"
ROWS = "0,0.5,-1\n1.5,0.25,2\n"


def read(tmp_path, content):
    path = tmp_path / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_log(path, ["a", "b"])


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (PLAIN, None),
        (PLAIN.replace("\n", "\r\n").encode("utf-8-sig"), None),
        (PLAIN.replace(",", "\t").encode("utf-16"), None),
        ("sep=;\n" + PLAIN.replace(",", ";").replace(".", ","), None),
        ("# time a b\n  0   0.5  -1\n1.5e0 .25 +2\n", None),
        ("Flight 12, °C\n\nTime (s),A [m/s],b\n0,0.5,-1\n,,\n1.5,0.25,2,\n".encode("cp1252"), None),
        ('b,note,t,a\n−1,"up, left",0,0.5\n# a remark\n2,,1.5,0.25\n', None),
        (f"```\n{PLAIN}time,a,b\n```\n", None),
        ("time_ms,a,b\n0,0.5,-1\n1500,0.25,2\n", "converted from ms"),
        (f"time,a,b\ns,m/s,rad\n{ROWS}", "line 2 of the log has no numbers"),
        ("time,a,b\n1700000000.1,0.5,-1\n1700000001.6,0.25,2\n", "t = 0 is the log's first row"),
        ("time (s),a,b\n45352,0.5,-1\n45353.5,0.25,2\n", "t = 0 is"),
        ("time,a,b\n11:59:59,0.5,-1\n12:00:00.5,0.25,2\n", "t = 0 is"),
        ("time,a,b\n2024-02-29T23:59:59Z,0.5,-1\n2024/03/01 00:00:00.5,0.25,2\n", "t = 0 is"),
    ],
)
def test_each_form_gives_the_same_schedule(content, note, tmp_path):
    time, values, notes = read(tmp_path, content)
    assert time.tolist() == [0, 1.5] and values.tolist() == [[0.5, -1], [0.25, 2]]
    assert note in notes[0] if note else not notes


def test_a_spreadsheets_days_become_seconds(tmp_path):
    time, _, _ = read(tmp_path, "time (days),a,b\n45352.5,0,0\n45352.75,0,0\n")
    assert time.tolist() == [0, 6 * 3600]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "needs a header row with the columns time, a, b"),
        (ROWS, "needs a header row"),
        ("time,a,b\n", "has no rows"),
        (f"time,a,bb\n{ROWS}", 'no column is called "b" (is it "bb"?)'),
        ("time,a,b,b\n0,1,2,3\n", 'line 1: two columns are called "b"'),
        (PLAIN + "1,0,0\n", 'line 4: the time "1" comes after "1.5"'),
        (PLAIN + "2,,0\n", 'line 4: the cell for "a" is empty'),
        (PLAIN + "2,NaN,0\n", 'line 4: "NaN" under "a" is not a number'),
        (PLAIN + "#DIV/0!,1,0\n", 'line 4: "#DIV/0!" under "time" is not a number'),
        (PLAIN + "######,1,0\n", 'line 4: "######" under "time" is not a number'),
        (f"time,a,b\n#N/A,#N/A,#N/A\n{ROWS}", 'line 2: "#N/A" under "time"'),
        (f"time,a,b\nNaN,NaN,NaN\n{ROWS}", 'line 2: "NaN" under "time"'),
        (PLAIN + "2,0,5,1\n", "line 4: has 4 cells"),
        ('time,a,b\n0,"1,500",1\n', "may mark decimals or thousands"),
        ("time,a,b\n01/02/2024 10:00:00,1,1\n", "write a date as 2024-01-31"),
        ("time,a,b\n45352.5,1,1\n", 'call the column "time (s)" or "time (days)"'),
        ("timestamp,a,b\n1700000000000,1,1\n", 'call the column "timestamp (ms)"'),
        (b"PK\x03\x04", "is a workbook"),
    ],
)
def test_a_fault_is_named_with_its_line(content, message, tmp_path):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, content)
