"""Times: turn one column of dates, times of day, offsets or serial numbers into stamps."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tsdep_core.arrays import Indices, Mask, Vector
from tsdep_core.errors import InputError
from warehouse.alignment.clock_changes import NO_TIME
from warehouse.alignment.frequency import DAY, HOUR, MINUTE, SECOND
from warehouse.readers.cells import (
    Column,
    as_text,
    by_chunks,
    cast_text,
    distinct,
    filled,
    is_text,
    matches,
    sample,
)
from warehouse.readers.values.dates import parse_date, parse_dates, settle

_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\b\.?)?|\d\d? ?[ap]\.?m\b\.?"
_PLAIN_NUMBER = re.compile(r"[-+]?[\d,]*\.?\d*")
_STAMP = rf"^(?P<date>.*?\d.*?)(?:[\s/,_:@t]+|\s-\s)(?P<clock>{_CLOCK})(?P<rest>.*)$"
_FIXED_STAMP = r"^\d\d[./-]\d\d[./-]\d{4} \d\d:\d\d(:\d\d)?$"
# Other ways to write the time of day after a date, and the usual way for each.
_RESPELLINGS = {
    r"[\x{a0}\x{202f}]": " ",
    r"^(\d{8})[t _:]?(\d\d)(\d\d)(\d\d)?(z?)$": r"\1 \2:\3:\4\5",
    r"^(\d{4}-\d\d-\d\d|\d{8})[t :](\d\d)(z?|[+-]\d\d(?::\d\d)?)$": r"\1 \2:00\3",
    r"^(\d+[-/.]\d\d?[-/.]\d+) (?:he? ?)?(\d\d?)[*x]?$": r"\1 \2:00",
    r"(\d{4}|-\d\d) (\d\d?)[.h](\d\d)(?:\.(\d\d))?$": r"\1 \2:\3:\4",
    r" (\d\d?)[ab]:(\d\d)": r" \1:\2",
    r":(z?)$": r"\1",
    r"^(\w{3} \w{3} +\d\d?) (\d\d:\d\d:\d\d)( [a-z]+)? (\d{4})$": r"\1 \4 \2\3",
    r"^(\d\d?:\d\d(?::\d\d)?),? (\d.{5,}\d)$": r"\2 \1",
}
_ZONE = re.compile(
    r" ?\(?(?P<name>[a-z]{1,4}\b|utc|gmt)?\)?"
    r"(?: ?(?P<sign>[-+−])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?![\d./:-]))?"
)
# Only abbreviations with one usual meaning; "CST" and "IST" have several.
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
ZONE_HOURS |= {"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "aest": 10}
ZONE_HOURS |= {"aedt": 11, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
# A place has a winter and a summer offset, and seldom changes them.
MAX_OFFSETS = 3

# The day that counts as zero and the microseconds in one unit.
_COUNTS = {
    "serial": ("1899-12-30", DAY),
    "serial_1904": ("1904-01-01", DAY),
    "matlab": ("-001-12-31", DAY),
    "unix": ("1970-01-01", SECOND),
    "unix_ms": ("1970-01-01", 1000),
    "unix_us": ("1970-01-01", 1),
    "unix_ns": ("1970-01-01", 0.001),
}
NUMBER_FORMATS = (*_COUNTS, "year", "step")
DIGIT_PATTERNS = {6: "%Y%m", 7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M"}
DIGIT_PATTERNS |= {14: "%Y%m%d%H%M%S"}


@dataclass(frozen=True)
class Stamps:
    """Each row's time on the file's own clock, in microseconds from 1970, or NO_TIME.

    `offsets` is that clock's lead on UTC, where the file gives it. `months` is the length of the
    period that each label names, where labels are months, quarters or years. `numbered`
    is the part of each time that came from counting a day's hours. Without a `calendar`, the
    values are step numbers. `moved` is how far the file's own stamps, which marked the ends of
    their steps, were moved back to the starts.
    """

    values: Indices
    offsets: Indices | None = None
    months: Indices | None = None
    numbered: Indices | None = None
    zone: str | None = None
    calendar: bool = True
    dotted: bool = False
    moved: int = 0

    @property
    def has_clock(self) -> bool:
        """Whether some time is not a midnight."""
        parts = (self.values[:100], self.values)
        return self.calendar and any((part[part != NO_TIME] % DAY).any() for part in parts)

    def keep(self, mask: Mask) -> "Stamps":
        if mask.all():
            return self
        per_row = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        kept: dict[str, Any] = {name: values[mask] for name, values in per_row.items()}
        return replace(self, **kept)


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date or a period, and could not be a plain number."""
    if not 3 < len(cell) < 90 or _PLAIN_NUMBER.fullmatch(cell):
        return False
    match = re.match(_STAMP, cell.lower())
    if (match and parse_date(match["date"])) or parse_date(cell):
        return True
    respelt = cell.lower()
    for pattern, usual in list(_RESPELLINGS.items())[1:]:
        respelt = re.sub(pattern, usual, respelt)
    return respelt != cell.lower() and is_stamp(respelt)


def is_clock(cell: str) -> bool:
    """Whether a cell is a time of day, or a span that starts with one."""
    return clock_time(cell) != NO_TIME


def clock_time(cell: str) -> int:
    """Microseconds from midnight. 24:00 is the next midnight."""
    match = re.fullmatch(rf"({_CLOCK})(?: ?(?:[-–]|to|bis) ?(?:{_CLOCK}))?(?: ?\w+)?", cell.lower())
    if match is None:
        return NO_TIME
    parts = [*re.findall(r"\d+(?:[.,]\d+)?", match[1]), "0", "0"]
    hour, minute, second = int(parts[0]), int(parts[1]), float(parts[2].replace(",", "."))
    if half := re.search("[ap]", match[1]):
        hour = hour % 12 + 12 * (half[0] == "p")
    # The day on which the clock goes back may be counted up to 25:00.
    if (hour, minute) > (25, 0) or minute > 59 or second >= 61:
        return NO_TIME
    return hour * HOUR + minute * MINUTE + round(second * SECOND)


def holds_stamps(column: Column) -> bool:
    if not is_text(column):
        return pa.types.is_timestamp(column.type) or pa.types.is_date(column.type)
    cells = [cell for cell in sample(column).to_pylist() if cell]
    cells = cells[:: max(1, len(cells) // 40)]
    # These are months in Italian and Portuguese, but alone they number generators and the like.
    numbered = all(re.fullmatch(r"(?i)(?:gen|set|out)[-_ ]?\d\d", cell) for cell in cells)
    return not numbered and sum(map(is_stamp, cells)) > 0.4 * len(cells)


def read_stamps(column: Column, order: str | None, notes: list[str], *, hourly: bool) -> Stamps:
    """Read typed times, or text in any usual spelling. `hourly`: another column divides the day."""
    if is_text(column):
        if (typed := cast_text(column, pa.timestamp("us"))) is None:
            return _iso_with_offsets(column) or _from_text(column, order, hourly, notes)
        column = typed
    zone = getattr(column.type, "tz", None)
    instants = _microseconds(column)
    if zone is None:
        return Stamps(instants)
    local = _microseconds(pc.local_timestamp(column))
    return Stamps(local, local - instants, zone=zone)


def stamps_by_pattern(column: Column, pattern: str) -> Stamps:
    texts, codes = distinct(column)
    late = np.zeros(len(texts), bool)
    if clock := re.search(r"%H(\W?%M)?(\W?%S)?$", pattern):
        # No pattern takes 24:00, which is the next midnight.
        end, start = (re.sub("%[MS]", "00", clock[0]).replace("%H", x) for x in ("24", "00"))
        late = np.char.endswith(texts, end)
        texts = [x.removesuffix(end) + start if x.endswith(end) else x for x in texts]
    try:
        times = pd.to_datetime(texts, format=pattern, errors="coerce", utc="%z" in pattern)
    except (ValueError, re.error) as error:
        raise InputError(
            f"`time_format` is neither a pattern nor one of {', '.join(NUMBER_FORMATS)}: {error}"
        ) from None
    values = (times.as_unit("us").asi8 + DAY * (late & times.notna()))[codes]
    return Stamps(values, np.zeros_like(values) if times.tz else None, dotted="%d." in pattern)


def stamps_from_numbers(numbers: Vector, kind: str) -> Stamps:
    """Read years, step numbers, or a count of days or seconds from some origin."""
    known = np.isfinite(numbers)
    numbers = np.where(known, numbers, 0)
    if kind == "step":
        known &= (numbers % 1 == 0) & (np.abs(numbers) < 2**62)
        return Stamps(np.where(known, numbers, NO_TIME).astype(np.int64), calendar=False)
    if kind == "year":
        known &= (numbers >= 1) & (numbers < 10_000)
        # A fraction marks the start of a month (1990.083) or its middle (1990.042).
        months = np.floor(np.where(known, numbers - 1970, 0) * 12 + 0.2).astype("datetime64[M]")
        return Stamps(np.where(known, months.astype("datetime64[us]").view(np.int64), NO_TIME))
    origin, unit = _COUNTS[kind]
    known &= np.abs(numbers * unit) < 1e18
    # A fraction of a day is too coarse to hold anything finer than a second.
    grain = SECOND if unit == DAY else 1000
    since = np.round(np.where(known, numbers, 0) * unit / grain).astype(np.int64) * grain
    values = np.where(known, since + np.datetime64(origin, "us").astype(np.int64), NO_TIME)
    return Stamps(values, np.zeros_like(values) if kind.startswith("unix") else None)


def add_clock(stamps: Stamps, clock: Indices) -> Stamps:
    known = (stamps.values != NO_TIME) & (clock != NO_TIME)
    values = np.where(known, stamps.values + clock, NO_TIME)
    numbered = clock if clock.max() == DAY + HOUR else None
    return replace(stamps, values=values, months=None, numbered=numbered)


def _microseconds(column: Column) -> Indices:
    kind = pa.timestamp("us", getattr(column.type, "tz", None))
    return pc.cast(pc.cast(column, kind, safe=False), pa.int64()).fill_null(NO_TIME).to_numpy()


def _iso_with_offsets(column: Column) -> Stamps | None:
    """The quick way for the commonest text that carries its own offset."""
    if not matches(sample(column), r".*:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:\d\d)|").all():
        return None
    if (typed := cast_text(column, pa.timestamp("us", "UTC"))) is None:
        return None
    ends, which = distinct(by_chunks(lambda x: pc.utf8_slice_codeunits(x, -6), column))
    offsets = np.array([_offset(end) if end[:1] in ("+", "-") else 0 for end in ends])[which]
    return Stamps(_microseconds(typed) + offsets, offsets)


def _from_text(column: Column, order: str | None, hourly: bool, notes: list[str]) -> Stamps:
    texts = by_chunks(pc.utf8_lower, as_text(column))
    for pattern, usual in _RESPELLINGS.items():
        if pc.any(pc.match_substring_regex(sample(texts), pattern)).as_py():
            texts = pc.replace_substring_regex(texts, pattern, usual)
    parts = by_chunks(_date_clock_and_rest, texts)
    written, which = distinct(pc.coalesce(pc.struct_field(parts, "date"), texts))
    dates = parse_dates(written)
    hourly |= len(pc.unique(sample(pc.struct_field(parts, "clock")))) > 2
    days = settle(dates, written, order, hourly, notes).astype("datetime64[us]").view(np.int64)
    dotted = any(re.match(r"\d\d?\.\d\d?\.\d\d", text) for text in written[:5])
    months = np.array([date.months if date else 0 for date in dates])
    stamps = Stamps(days[which], months=months[which] if months.any() else None, dotted=dotted)
    if parts.null_count == len(parts):
        return stamps
    clocks, which = distinct(pc.struct_field(parts, "clock").fill_null("0:00"))
    stamps = add_clock(stamps, np.array([clock_time(clock) for clock in clocks])[which])
    return _with_offsets(stamps, pc.struct_field(parts, "rest").fill_null(""), notes)


def _date_clock_and_rest(texts: pa.StringArray) -> pa.StructArray:
    """Capturing is slow, so stamps like 31.12.2020 23:00 are cut at fixed places instead."""
    if not pc.all(pc.match_substring_regex(texts, _FIXED_STAMP)).as_py():
        return pc.extract_regex(texts, _STAMP)
    cuts = {"date": (0, 10), "clock": (11, 19), "rest": (0, 0)}
    parts = [pc.binary_slice(texts.view(pa.binary()), *cut) for cut in cuts.values()]
    return pa.StructArray.from_arrays([part.view(pa.string()) for part in parts], list(cuts))


def _with_offsets(stamps: Stamps, rest: Column, notes: list[str]) -> Stamps:
    """Read what follows the time of day: an offset, a zone's abbreviation, or an interval's end."""
    if not filled(rest).any():
        return stamps
    tails, which = distinct(pc.replace_substring_regex(rest, r"( [-–] | to |/[\dp]).*", " to"))
    leads = written_offsets(tails)
    # In "00:00-01:00" the end looks like an offset, but it changes from row to row.
    both = (leads[which] != NO_TIME) & (stamps.values != NO_TIME)
    spans = (-leads[which][both] - stamps.values[both]) % DAY
    varied = len(set(leads) - {NO_TIME})
    ends = varied > 1 and all(x.startswith("-") for x in tails if x)
    ends = ends and (varied > MAX_OFFSETS or np.ptp(spans) == 0)
    if ends or any(tail.endswith(" to") for tail in tails):
        notes.append("Times are intervals; each value is stamped with its interval's start.")
    offsets, timed = leads[which], stamps.values != NO_TIME
    bare = timed & (offsets == NO_TIME)
    if ends or bare.sum() == timed.sum():
        return stamps
    if not bare.any():
        return replace(stamps, offsets=np.where(timed, offsets, 0))
    if any(re.match(r" ?(z\b|[-+]\d)", tail) for tail in tails):
        raise InputError(
            "Some times have an offset from UTC and others have none. Write them all one way, or "
            "read the parts as two sources with `first_row` and `last_row`."
        )
    return stamps


def written_offsets(texts: list[str]) -> Indices:
    """The lead on UTC that each lower-case text like "+01:00" or "edt" gives, or NO_TIME."""
    if any("cdt" in text for text in texts):  # Then CST is not China's.
        texts = [text.replace("cdt", "utc-5").replace("cst", "utc-6") for text in texts]
    return np.array([_offset(text) for text in texts], np.int64)


def _offset(tail: str) -> int:
    match = _ZONE.match(tail)
    if match and match["sign"]:
        size = int(match["hours"]) * HOUR + int(match["minutes"] or 0) * MINUTE
        return size if match["sign"] == "+" else -size
    return ZONE_HOURS[match["name"]] * HOUR if match and match["name"] in ZONE_HOURS else NO_TIME
