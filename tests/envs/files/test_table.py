"""The reading layer, seen through the load reader."""

import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.envs.core.text import MAX_FILE_BYTES
from heatpump_tariff.envs.files.cells import parse_number, tidy
from heatpump_tariff.envs.files.grid import MAX_LINES
from heatpump_tariff.envs.files.load import read_load
from heatpump_tariff.envs.files.logs import read_log
from heatpump_tariff.envs.files.options import ReadOptions
from heatpump_tariff.envs.files.prices import read_prices
from hypothesis import given
from hypothesis import strategies as st

from .writing import SAMPLES, covered, step, write

# A Tuesday, as 15 January 2019 is.
TIMES = [datetime(2024, 1, 16, 23) + timedelta(minutes=15 * row) for row in range(6)]
VALUES = [0.5, 1.125, 2.0, 4.5, 0.25, 1.0]
ROWS = [f"{time},{value}" for time, value in zip(TIMES, VALUES, strict=True)]


def in_belgium(time):
    return time.replace(tzinfo=ZoneInfo("Europe/Brussels"))


SPELLINGS = [
    *(
        lambda time, pattern=pattern: time.strftime(pattern)
        for pattern in (
            "%Y-%m-%dT%H:%M:%S.000",
            "%Y/%m/%d %H:%M",
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %I:%M %p",
            "%d.%m.%y %H.%M",
            "%d-%b-%Y %Hu%M",
            "%a %d %B %Y %H:%M",
            "%B %d, %Y %H:%M",
            "%d janv. %Y %Hh%M",
            "%Y%m%dT%H%M%S",
            "%Y%m%d%H%M",
        )
    ),
    lambda time: str(time).removesuffix(" 00:00:00"),
    lambda time: in_belgium(time).isoformat(),
    lambda time: f"{in_belgium(time).astimezone(UTC):%Y-%m-%dT%H:%MZ}",
    lambda time: f"{in_belgium(time).timestamp():.0f}",
    lambda time: f"{in_belgium(time).timestamp():.0f}000",
    lambda time: f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.5f}",
]


def assert_reads(path, values=VALUES, **options):
    load_kw = read_load(path, ReadOptions(**options))
    assert covered(load_kw).tolist() == pytest.approx(values)
    assert np.argmax(~np.isnan(load_kw)) == step(1, 15, 23)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@given(
    watts=st.lists(st.integers(0, 20_000), min_size=6, max_size=6),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|,"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    spell=st.sampled_from(SPELLINGS),
    dress=st.sampled_from(['"{}"', ' " {} " ']),
    header=st.sampled_from([("time", "load_kw"), ("TIME", "Load (kW)"), ("Tijdstip", "Vermogen [KW]")]),
    title=st.sampled_from([[], [["Café Zoë"], []], [["Name", "Zoë"], ["Exported", "01/02/2024"]]]),
    footer=st.sampled_from([[], [["Total", "12"]], [["End of export"]]]),
    direction=st.sampled_from([1, -1]),
)
def test_any_way_of_saving_reads_the_same(
    folder, watts, encoding, marks, line_end, spell, dress, header, title, footer, direction
):
    separator, decimal = marks
    rows = [[spell(t), f"{w / 1000:.4f}".replace(".", decimal)] for t, w in zip(TIMES, watts, strict=True)]
    lines = [separator.join(map(dress.format, row)) for row in [*title, header, *rows[::direction], *footer]]
    (folder / "any.csv").write_bytes(line_end.join(lines).encode(encoding))
    assert_reads(folder / "any.csv", [each / 1000 for each in watts])


@pytest.mark.parametrize("spell", SPELLINGS)
def test_date_spellings(tmp_path, spell):
    rows = [f"{spell(time)};{value}" for time, value in zip(TIMES, VALUES, strict=True)]
    assert_reads(write(tmp_path, ["time;kW", *rows]))


@given(
    sample=st.sampled_from(sorted(path.name for path in SAMPLES.glob("*.csv"))),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 30), st.text('0189,;.:-/" \ne#\0', max_size=4)), max_size=3
    ),
)
def test_a_damaged_file_is_read_or_refused_by_name(folder, sample, edits):
    content = (SAMPLES / sample).read_bytes()
    for where, cut, insert in edits:
        at = int(where * len(content))
        content = content[:at] + insert.encode() + content[at + cut :]
    path = folder / "damaged.csv"
    path.write_bytes(content)
    try:
        if sample == "log.csv":
            values = read_log(path).temperature_c
        else:
            values = (read_load if sample.startswith(("fluvius", "load")) else read_prices)(path)
    except InputError as error:
        assert "damaged.csv" in str(error)
    else:
        assert np.isfinite(values).any()


@pytest.mark.parametrize(
    "text",
    ["-1,234.5", "\u22121234.5", "(1234.5)", "1 234.5-", "€ -1'234.5", "-€1234.5", "-1.2345E+3 EUR/MWh"],
)
def test_number_spellings(text):
    assert parse_number(tidy(text)).with_point == -1234.5


@pytest.mark.parametrize("text", ["1.2.3", "12,34,56", "<5", "inf", "1_000", "--1", "5 apples", "£5"])
def test_what_is_not_a_number(text):
    assert parse_number(text) is None


@pytest.mark.parametrize(
    "lines",
    [
        ["time,load", "(local),(kW)", *ROWS],
        ["time (h),load_kw", *(f"{359 + row / 4},{value}" for row, value in enumerate(VALUES))],
        ["time,load_kw", *ROWS[:3], "time,load_kw", "# a remark", *ROWS[2:]],
        ["time,load_kw", *(ROWS[row] for row in (3, 0, 5, 1, 4, 2))],
        [",time,load_kw,", *(f"{number},{row}," for number, row in enumerate(ROWS))],
        [",load_kw", *ROWS],
        ["date,time,load_kw", *(row.replace(" ", ",") for row in ROWS)],
        ["time,load,unit", *(f"{row},kW" for row in ROWS)],
        ["time,load", *(f"{row} kW" for row in ROWS)],
        ["time,solar_kw,load_kw", *(row.replace(",", ",9,") for row in ROWS)],
        ['"time,load_kw"', *(f'"{row}"' for row in ROWS)],
    ],
)
def test_layouts(tmp_path, lines):
    assert_reads(write(tmp_path, lines))


@pytest.mark.parametrize(
    ("lines", "message", "options"),
    [
        (ROWS, "line 1.*--load-unit", {"load_unit": "kw"}),
        (["time,a_kw,b_kw", *(f"{row},9" for row in ROWS)], "--load-column", {"load_column": "A kW"}),
    ],
)
def test_a_flag_settles_what_is_open(tmp_path, lines, message, options):
    path = write(tmp_path, lines)
    with pytest.raises(InputError, match=message):
        read_load(path)
    assert_reads(path, **options)


def test_day_or_month_first_is_asked(tmp_path):
    path = write(tmp_path, ["time,kW", "01/02/2019 00:00,1", "01/02/2019 00:15,2"])
    with pytest.raises(InputError, match=r"file\.csv, line 2.*--date-order"):
        read_load(path)
    assert read_load(path, ReadOptions(date_order="dmy"))[step(2, 1)] == 1
    assert read_load(path, ReadOptions(date_order="mdy"))[step(1, 2)] == 1


def test_decimals_or_thousands_is_asked(tmp_path):
    path = write(tmp_path, ["time;W", f"{TIMES[0]};1.250", f"{TIMES[1]};800"])
    with pytest.raises(InputError, match=r"line 2.*--decimal"):
        read_load(path)
    assert_reads(path, [1.25, 0.8], decimal="comma")
    assert_reads(path, [0.00125, 0.8], decimal="point")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-01-16 23:30,lots", "line 6: 'lots'.*not a number"),
        ("2024-01-16 23:30,1e999", "line 6.*not a number"),
        ("2024-01-16 23:30,2,5", "line 6.*more cells"),
        ("2024-02-30 23:30,2", "line 6.*not a date"),
        ("0224-01-16 23:30,2", "line 6.*not a date"),
        (",2", "line 6.*not a date"),
        ("2024-01-16 25:30,2", "line 6.*time of day"),
        ('2024-01-16 23:30,"2', "line 6.*quotation mark"),
        ("2024-01-16 23:15,2", "lines 5 and 6 both"),
        ("2024-01-16 23:30,", "line 6.*--gaps"),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read_load(write(tmp_path, ["My house", "", "time,load_kw", *ROWS[:2], row, *ROWS[3:]]))


def test_lines_are_counted_through_a_cell_with_line_breaks(tmp_path):
    path = write(tmp_path, ["time,load_kw,remark", f'{ROWS[0]},"two\nlines"', ROWS[1], f"{TIMES[2]},x"])
    with pytest.raises(InputError, match="line 5"):
        read_load(path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    path, pairs = tmp_path / "load.xlsx", list(zip(TIMES, VALUES, strict=True))
    table = [["Export"], [], [None, "time", "kW"], *([None, *pair] for pair in pairs)]
    assert_reads(workbook(path, notes=[["Read me"]], data=table))
    assert_reads(workbook(path, a=[["day", "at", "kW"], *([t.date(), t.time(), v] for t, v in pairs)]))
    assert_reads(workbook(path, a=[[line] for line in ["time,kW", *ROWS]]))
    assert_reads(workbook(path, a=[["time", "kW"], *([time, 1.125] for time in TIMES)]), [1.125] * 6)
    workbook(path, first=table[:5], second=table)
    with pytest.raises(InputError, match="--sheet"):
        read_load(path)
    assert_reads(path, sheet="Second")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no table"),
        (b"time,load_kw\n", "no table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or a protected Excel"),
        (b"a,b\n1,2\n3,4\n", "no column holds dates"),
        (b"time,kW\n13/01/2024 00:00,1\n01/13/2024 00:15,1\n", "line 2 has the day first, but line 3"),
    ],
)
def test_files_that_are_no_series(tmp_path, content, message):
    (tmp_path / "file.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_load(tmp_path / "file.csv")


def test_missing_file_and_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read_load(path)


def test_size_limits(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    (tmp_path / "long.csv").write_text("1,1\n" * (MAX_LINES + 1))
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.infolist()[0].file_size = MAX_FILE_BYTES + 1
    for name, message in (("big.csv", "200 MB"), ("long.csv", "2,000,000 lines"), ("big.xlsx", "unpacked")):
        with pytest.raises(InputError, match=message):
            read_load(tmp_path / name)


@pytest.mark.parametrize(
    "options", [{"gaps": "zeros"}, {"year": "2024"}, {"sheet": 1}, {"year": 2023, "winter": 2023}]
)
def test_options_are_checked(options):
    with pytest.raises(InputError, match=next(iter(options))):
        ReadOptions(**options)
