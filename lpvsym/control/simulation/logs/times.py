"""A log's times: their heading, their unit and their forms."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np

from ....errors import InputError
from ....numerics.rounding import Array
from ....problem.sheets import Heading
from ....problem.sheets.headings import columns_called
from ....problem.source import quoted

TIME_NAMES = ("time", "t", "timestamp", "time stamp", "elapsed", "elapsed time", "datetime")
_UNITS = {
    "1e-9": "ns nsec nsecs nanos nanosec nanosecond nanoseconds",
    "1e-6": "us μs usec usecs μsec micros microsec microsecond microseconds",
    "1e-3": "ms msec msecs millis millisec millisecond milliseconds",
    "1": "s sec secs second seconds",
    "60": "min mins minute minutes",
    "3600": "h hr hrs hour hours",
    "86400": "d day days",
}
SECONDS = {word: Decimal(factor) for factor, words in _UNITS.items() for word in words.split()}
_UNIT = "|".join(SECONDS)
# As in time_ms, "Time / s", TimeUS, time_boot_ms, or just "millis". But "th" is no "t" in hours.
_WITH_UNIT = re.compile(
    rf"(?:(?:{'|'.join(TIME_NAMES)})(?:_boot|_unix)?(?:[ _/,]+(?:in )?|(?<=time)|(?<=stamp))"
    rf"|(?=seconds|millis|micros))({_UNIT})"
)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d{1,18})?)")
_LONG_STEP = 10  # between whole numbers: more likely ticks of a fast clock than seconds


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip(" .")


def time_columns(headings: Sequence[Heading]) -> list[int]:
    """The columns that bear the first of the time's names that occurs."""
    for name in TIME_NAMES:
        if found := columns_called(name, headings):
            return found
    return [k for k, x in enumerate(headings) if _WITH_UNIT.fullmatch(_folded(x.name))][:1]


def time_unit(heading: Heading, headings: Sequence[Heading]) -> str:
    """The unit that the header gives the time, or "" for none."""
    name = _folded(heading.name)
    if (unit := _folded(heading.unit)) not in ("", "-"):
        return unit
    if found := _WITH_UNIT.fullmatch(name) or re.fullmatch(rf".+[ _/]({_UNIT})", name):
        return found[1]
    is_px4 = {name, "timestamp", "timestamp_sample"} <= {x.text for x in headings}
    return "us" if is_px4 and name.startswith("timestamp") else ""


def seconds_in(unit: str) -> Decimal:
    if unit not in SECONDS:
        raise InputError(
            f"the time is in {quoted(unit)}, which is none of ns, us, ms, s, min, h and days"
        )
    return SECONDS[unit]


def clock(cell: str) -> Decimal | None:
    """Seconds for hh:mm:ss or for an ISO 8601 date and time, and None for anything else."""
    if found := _CLOCK.fullmatch(cell):
        return 3600 * int(found[1]) + 60 * int(found[2]) + Decimal(found[3].replace(",", "."))
    if not re.match(r"\d{4}[-/]\d\d[-/]\d\d", cell):
        return None
    try:
        moment = datetime.fromisoformat(cell.replace("/", "-"))
    except ValueError:
        return None
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    return Decimal(since // timedelta(microseconds=1)) / 10**6


def require_seconds(column: str, first: Decimal, time: Array) -> None:
    """Refuse times without a unit that are likely to be in another one than seconds."""
    units: tuple[str, ...]
    is_counter = first >= 10**5 or "stamp" in column.casefold()
    steps = np.diff(time)
    if 36_526 <= first < 73_051:
        kinds, units = "seconds, or a spreadsheet's date in days", ("s", "days")
    elif first >= 10**11:
        kinds, units = "a Unix time in ms, us or ns", ("ms", "us", "ns")
    elif is_counter and len(steps) and not (time % 1).any() and np.median(steps) >= _LONG_STEP:
        kinds, units = "seconds, milliseconds or, as in PX4, microseconds", ("s", "ms", "us")
    else:
        return
    headers = " or ".join(quoted(f"{column} ({unit})") for unit in units)
    raise InputError(
        f"the times from {first} on may be {kinds}; call the column {headers}, in the log or as "
        "time = ... beside log = ... in the scenario"
    )
