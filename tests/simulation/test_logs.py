"""Logged schedules, as spreadsheets and loggers save them."""

import re

import numpy as np
import pytest

from lpvsym import InputError
from lpvsym.control.simulation.logs import Column, read_log

PLAIN = "time,a,b\n0,0.5,-1\n1.5,0.25,2\n"
ROWS = "0,0.5,-1\n1.5,0.25,2\n"


def read(tmp_path, content):
    path = tmp_path / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    log = read_log(path, [Column("a"), Column("b")])
    return log.time, np.column_stack(list(log.columns.values())), log.notes


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (PLAIN, None),
        (PLAIN.replace("\n", "\r\n").encode("utf-8-sig"), None),
        (PLAIN.replace(",", "\t").encode("utf-16"), None),
        ("sep=;\n" + PLAIN.replace(",", ";").replace(".", ","), None),
        ("# time a b\n  0   0.5  -1\n1.5e0 .25 +2\n", None),
        (
            "Flight 12, °C\n\nTime (s),A [m/s],b\n0,0.5,-1\n,,\n1.5,0.25,2,\n".encode("cp1252"),
            "as it",
        ),
        ('b,note,t,a\n−1,"up, left",0,0.5\n# a remark\n2,,1.5,0.25\n', None),
        (f"```\n{PLAIN}time,a,b\n```\n", None),
        ("time [ms]  a  mach [-]  b\n0 0.5 7 -1\n1500 0.25 7 2\n", "converted from ms"),
        ("time (ms) v [m / s] a b\n0 7 0.5 -1\n1500 7 0.25 2\n", "converted from ms"),
        ("air speed   time   a   b   load\n7 0 0.5 -1 8\n7 1.5 0.25 2 8\n", None),
        ('"air speed" time a b\n7 0 0.5 -1\n7 1.5 0.25 2\n', None),
        ("Log of time and a and b\ntime a b\n0 0.5 -1\n1.5 0.25 2\n", None),
        ("time a b event\n0 0.5 -1\n1.5 0.25 2 gust\n", None),
        (f"time,a,b,remark\n{ROWS}", None),
        ("event,time,a,b\ngo,0,0.5,-1\n#1 gust,1,2,3\nend,1.5,0.25,2\n", "comments (line 3)"),
        ('event,time,a,b\n"#1 gust",0,0.5,-1\nend,1.5,0.25,2\n', None),
        (PLAIN + "%2,0,0\n// 3,0,0\n", "comments (lines 4, 5)"),
        ('time,a,b,c\n0,0.5,-1,"up\nand away"\n1.5,0.25,2,\n', None),
        ("timestamp,timestamp_sample,a,b\n0,0,0.5,-1\n1500000,0,0.25,2\n", "from us"),
        ("TimeUS,a,b\n0,0.5,-1\n1500000,0.25,2\n", "from us"),
        ("millis,a,b\n0,0.5,-1\n1500,0.25,2\n", "from millis"),
        ("time (mins),a,b\n0,0.5,-1\n0.025,0.25,2\n", "from mins"),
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
        (f"time,a,B_\n{ROWS}", 'no column is called "b" (is it "B_"?)'),
        ("time,a,b,b\n0,1,2,3\n", 'line 1: two columns are called "b"'),
        (PLAIN + "1,0,0\n", 'line 4: the time "1" comes after "1.5"'),
        (PLAIN + "2,,0\n", 'line 4: the cell for "a" is empty'),
        (PLAIN + "2,NaN,0\n", 'line 4: "NaN" under "a" is not a number'),
        (PLAIN + "#DIV/0!,1,0\n", 'line 4: "#DIV/0!" under "time" is not a number'),
        (PLAIN + "######,1,0\n", 'line 4: "######" under "time" is not a number'),
        (f"time,a,b\n#N/A,#N/A,#N/A\n{ROWS}", 'line 2: "#N/A" under "time"'),
        (f"time,a,b\nNaN,NaN,NaN\n{ROWS}", 'line 2: "NaN" under "time"'),
        (PLAIN + "2,0,5,1\n", "line 4: has 4 cells"),
        ("air speed time a b c\n7 0 1 2 3\n", "line 2: has 5 cells, and the header has 6"),
        ("time a c b d\n0 1 2 3 4\n1 1 3 4\n", "line 3: has 4 cells, and the header has 5"),
        ("v (m/s, raw),time,a,b,c\n7,0,1,2,3\n", 'put a heading that holds a "," in quotes'),
        ("a time b\nms\n1 0 2\n", "line 2: has 1 units for 3 columns"),
        ("n,time,a,b\n#1,0,1,2\n", "has no rows below its header: the log has rows of numbers"),
        ("time;a;b\n0;1,5;1\n1;1.5;1\n", 'line 2: the comma in "1,5" may mark decimals'),
        ('time,a,b\n0,"1,500",1\n', "may mark decimals or thousands"),
        ("time,a,b\n01/02/2024 10:00:00,1,1\n", "write a date as 2024-01-31"),
        ("time,a,b\n45352.5,1,1\n", 'call the column "time (s)" or "time (days)"'),
        ("timestamp,a,b\n1700000000000,1,1\n", 'call the column "timestamp (ms)"'),
        ('time,a,b,c\n0,1,1,"up\n1,1,1,\n', 'line 2: a quote (") is left open'),
        ('time,a,b,c\n0,1,1,"up\n1,1,1,\n2,1,1,5"\n', 'line 2: a quote (") is left open'),
        ("timestamp,a,b\n112574307,1,1\n112594307,1,1\n", '"timestamp (us)"'),
        ("time (ticks),a,b\n0,1,1\n", 'the time is in "ticks"'),
        ("time,a,speed\n0,1,1\n", 'and has "time", "a", "speed". To take a signal'),
        (b"PK\x03\x04\x14\0\0\0", "a workbook's sheet as CSV"),
    ],
)
def test_a_fault_is_named_with_its_line(content, message, tmp_path):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("heading", "column", "value"),
    [
        ("v (km/h)", Column("v", unit="m/s"), 10),
        ("V [KPH]", Column("v", unit="m/s"), 10),
        ("v (kt)", Column("v", unit="km/h"), 36 * 1.852),
        ("v (deg)", Column("v", unit="rad"), np.pi / 5),
        ("v (rpm)", Column("v", unit="rad/s"), 1.2 * np.pi),
        ("v (°C)", Column("v", unit="K"), 309.15),
        ("v (kNm)", Column("v", unit="N·m"), 36_000),
        ("v (m/s2)", Column("v", unit="m/s²"), 36),
        ("v (counts)", Column("v", unit="counts"), 36),
        ("speed", Column("speed (km/h)", unit="m/s", is_mapped=True), 10),
        ("speed_kmh", Column("speed_kmh", unit="m/s", is_mapped=True), 10),
    ],
)
def test_a_column_is_converted_to_the_problems_unit(heading, column, value, tmp_path):
    (path := tmp_path / "log.csv").write_text(f"time,{heading}\n0,36\n", encoding="utf-8")
    assert read_log(path, [column]).columns[column] == pytest.approx([value], rel=1e-12)


@pytest.mark.parametrize("unit", ["Hz", "m/s", "clicks", "9^9^9^9"])
def test_a_unit_that_cannot_be_converted_is_refused(unit, tmp_path):
    (path := tmp_path / "log.csv").write_text(f"time,w\ns,{unit}\n0,36\n")
    with pytest.raises(InputError, match="cannot be converted"):
        read_log(path, [Column("w", unit="rad/s")])
