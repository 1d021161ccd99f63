"""What could give another plant than the one that was meant is converted or refused, never passed over."""

from datetime import datetime, timedelta

import pytest
from typed_tables import MEANT, TYPED, read_csv, refusal, saved, typed_workbook

import decomp
from decomp.files.instances import read_with_notes
from decomp.files.tables.sheet import Percentage
from decomp.files.tables.xlsx_reader import PLANT_LIMITS, read_workbook

PLANT = decomp.Instance.from_dict(MEANT)
MACHINES, ROUTINGS, DEMAND = TYPED["machines"], TYPED["routings"], TYPED["demand"]


def with_column(table, header, *cells):
    lines = table.splitlines()
    cells = [header, *cells, *[""] * len(lines)]
    return "".join(f"{line},{cell}\n" for line, cell in zip(lines, cells, strict=False))


def long_demand(labels):
    return "part,period,demand\n" + "".join(f"007,{label},{n}\n" for n, label in enumerate(labels.split(","), 1))


def formatted(tmp_path, sheet, cells, code, factor=1, header=None):
    workbook = typed_workbook()
    for (cell,) in workbook[sheet][cells]:
        cell.value, cell.number_format = cell.value * factor, code
    if header:
        workbook[sheet][f"{cells[0]}1"] = header
    return saved(workbook, tmp_path / "plant.xlsx")


@pytest.mark.parametrize(
    ("code", "factor", "header"),
    [
        ('0 "min"', 60, None),
        (r"0.0\ \m\i\n", 60, None),
        ('#,##0" sec/pc";[Red]-0', 3600, None),
        ("0 [$min]", 60, None),
        ('0.00 "Std."', 1, None),
        ('0 "min"', 60, "time (min)"),
        ('0 "min;"', 60, None),
    ],
)
def test_a_unit_in_a_number_format_is_converted_once(tmp_path, code, factor, header):
    plant, notes = read_with_notes(formatted(tmp_path, "Routings", "D2:D5", code, factor, header))
    assert plant == PLANT
    assert ("converted to hours" in str(notes)) == (factor > 1)


@pytest.mark.parametrize(
    ("sheet", "cells", "code"),
    [
        ("Machines", "C2:C3", '#,##0,"k€"'),  # shown in thousands, but stored in full
        ("Machines", "C2:C3", r'_-* #,##0.00\ "€"_-;\-* #,##0.00\ "€"_-;_-* "-"??\ "€"_-;_-@_-'),
        ("Machines", "C2:C3", "#,##0.00 [$kr-414]"),
        ("Machines", "B2:B3", '0 "h/month"'),
        ("Demand", "B2:B3", '0 "pcs"'),
    ],
)
def test_other_number_formats_change_nothing(tmp_path, sheet, cells, code):
    assert read_with_notes(formatted(tmp_path, sheet, cells, code))[0].to_dict() == PLANT.to_dict()


@pytest.mark.parametrize(
    ("sheet", "cells", "code", "header", "words"),
    [
        ("Routings", "D2:D5", '0 "min"', "time (h)", "cell D2 (time): this says minutes, but the header says hours"),
        ("Routings", "D2:D4", '0 "min"', None, "cell D5 (time): shows no unit, but other cells"),
        ("Routings", "D2:D5", '0 "pcs/h"', None, "cell D2 (time): the unit 'pcs/h'"),
        ("Machines", "B2:B3", '0 "days"', None, "cell B2 (hours): the unit 'days'"),
        ("Machines", "B2:B3", '0 "h/week"', None, "cell B2: 'h/week' counts by the week"),
        ("Machines", "C2:C3", '0.0 "k€"', None, "cell C2 (purchase_cost): the unit 'k€'"),
        ("Machines", "C2:C3", '0.0 "T€"', None, "cell C2 (purchase_cost): the unit 'T€'"),
        ("Demand", "B2:B3", r"0\k", None, "cell B2 (demand): the unit 'k'"),
    ],
)
def test_a_number_format_that_cannot_be_followed_is_refused(tmp_path, sheet, cells, code, header, words):
    assert f"sheet {sheet}, {words}" in refusal(decomp.read, formatted(tmp_path, sheet, cells, code, header=header))


def shown_as(tmp_path, code, change=lambda name, content: content):
    workbook = typed_workbook()
    workbook.active["A1"] = 32
    workbook.active["A1"].number_format = code
    content = saved(workbook, tmp_path / "plant.xlsx", change).read_bytes()
    value = read_workbook(content, PLANT_LIMITS)[0].rows[1][1]
    return next(kind for kind in (datetime, timedelta, Percentage, object) if isinstance(value, kind))


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        ('0 "pcs; net"', object),
        (r'0\" "sheets"', object),
        ("0*s", object),
        ("0_%", object),
        ("[H]", timedelta),
        ("[MM]", timedelta),
        ("[$-en-US]mmmm", datetime),
        ('mmm" sales"', datetime),
    ],
)
def test_only_the_codes_of_a_format_make_a_date_or_a_time_and_never_its_words(tmp_path, code, kind):
    assert shown_as(tmp_path, code) is kind


@pytest.mark.parametrize(
    ("number", "kind"), [(31, datetime), (32, timedelta), (67, Percentage), (71, datetime), (79, timedelta)]
)
def test_the_built_in_formats_of_asian_editions_are_known(tmp_path, number, kind):
    assert shown_as(tmp_path, "0%", lambda _, xml: xml.replace(b'numFmtId="9"', b'numFmtId="%d"' % number)) is kind


REFUSED = [
    ("cell B1: the unit 'days'", {"machines": MACHINES.replace("hours", "capacity (days)")}),
    ("cell B1: the unit 'shifts'", {"machines": MACHINES.replace("hours", "capacity [shifts]")}),
    ("by the week, but the periods are months", {"machines": MACHINES.replace("hours", "hours per week")}),
    ("cell B1: 'annual' counts by the year", {"machines": MACHINES.replace("hours", "Annual hours")}),
    ("cell B1: 'day' counts by the day", {"machines": MACHINES.replace("hours", "Hours/day")}),
    ("cell D1: 'p.a.' counts by the year", {"machines": with_column(MACHINES, "overhead (p.a.)", 5)}),
    ("cell D1: the unit 'per day'", {"machines": with_column(MACHINES, "rate per day", 5)}),
    ("cell C1: the unit 'in thousands'", {"machines": MACHINES.replace("_cost", " cost in thousands")}),
    ("cell C1: the unit 'M€'", {"machines": MACHINES.replace("_cost", " cost (M€)")}),
    ("give lead_time in periods", {"routings": with_column(ROUTINGS, "lead time (days)", 5)}),
    ("give lead_time in periods", {"routings": with_column(ROUTINGS, "Lead time days", 5)}),
    ("cell E1: the unit 'AT'", {"routings": with_column(ROUTINGS, "lead time (AT)", 5)}),
    ("cell B4: 'per week' counts", {"settings": TYPED["settings"] + "labour hours per week,400\n"}),
    (
        "nothing shows that a period is a month",
        {"machines": MACHINES.replace("hours", "hours/month"), "demand": DEMAND.replace("Jan,Feb", "T1,T2")},
    ),
    ("routings.csv, cell E2: says 'min'", {"routings": with_column(ROUTINGS, "Unit", "min", "kg")}),
    ("routings.csv, cell D4 (time): has no unit", {"routings": with_column(ROUTINGS, "UoM", "h", "s")}),
    ("routings.csv, cell E2: says 'min'", {"routings": with_column(ROUTINGS, "", "min")}),
    ("routings.csv, cell E2: says 'in minutes'", {"routings": with_column(ROUTINGS, "Notes", "in minutes")}),
    ("demand.csv, cell D2: says '1000 pcs'", {"demand": with_column(DEMAND, "Unit", "1000 pcs")}),
    ("machines.csv, cell D2: the unit 'days'", {"machines": with_column(MACHINES, "Unit", "days")}),
    ("settings.csv, cell C2: says 'k€'", {"settings": "setting,value,unit\npurchase_budget,50,k€\n"}),
    ("routings.csv, cell A1: says 'minutes'", {"routings": "All times in minutes\n" + ROUTINGS}),
    ("routings.csv, cell A1: says 'min'", {"routings": "Routings (min)\n" + ROUTINGS}),
    ("routings.csv, cell F6: says 'seconds'", {"routings": ROUTINGS + ",,,,,Times are seconds\n"}),
    ("demand.csv, cell A1: says 'thousands'", {"demand": "Forecast in thousands\n" + DEMAND}),
    ("demand.csv, cell A1: says", {"demand": "Forecast ('000)\n" + DEMAND}),
    ("demand (k).csv: says 'k'", {"demand": None, "demand (k)": DEMAND}),
    ("cell A1: 'per week' counts", {"machines": "Capacity per week\n" + MACHINES}),
    ("cell B2: the unit 'k'", {"demand": DEMAND.replace("Feb\n", "Feb\n,k,k\n")}),
    ("'Jan (k)' states a multiple", {"demand": DEMAND.replace("Jan,Feb", "Jan (k),Feb (k)")}),
    ("cell D2: this says hours", {"routings": ROUTINGS.replace("time\n", "time (min)\n,,,h\n")}),
    # rows that have slipped
    ("row 2: has 5 fields under 4", {"demand": "part,Jan,Feb,Notes\n007,1,200,70,rush\nHub,0,30,\n"}),
    ("row 3: has 5 fields under 4", {"machines": "machine,hours,price,notes\nSäge,160,9,\nLathe,1,500,,old\n"}),
    ("cell D2: this number stands", {"demand": "part,Jan,Feb,Notes\n007,1,200,70\nHub,0,30\n"}),
    ("cell D2: this number stands", {"demand": "part;Jan;Feb;Notes\n007;;1200;70\nHub;0;30;\n"}),
    ("cell D2: this number stands", {"demand": "part;Jan;Feb;Notes\n007;1;1200;70;rush\nHub;0;30;\n"}),
    ("cell E5: this number stands", {"routings": with_column(ROUTINGS, "Comment").replace("2,\n", "2,5\n")}),
    ("cell D3: this number stands", {"machines": "machine;hours;price;Maker\nSäge;160;1;Acme\nLathe;150;;9000\n"}),
    ("cell D3: this number stands", {"machines": "machine;hours;price\nSäge;160;1\nLathe;150;;9000\n"}),
    # columns and sheets that were meant to count
    ("cell C1: 'holding cost' is not read in Parts", {"parts": with_column(TYPED["parts"], "holding cost", 1)}),
    ("rows in_cells in a table Opening state", {"machines": with_column(MACHINES, "Cell", 1, 2)}),
    ("it belongs in the table Parts", {"routings": with_column(ROUTINGS, "backorder cost", 1)}),
    ("Demand (new).csv: this and demand.csv both seem to be Demand", {"Demand (new)": DEMAND}),
    ("the periods seem to run backwards", {"demand": DEMAND.replace("Jan,Feb", "2026-02,2026-01")}),
    ("demand.csv, row 1: the header needs part", {"demand": "period,demand\nJan,1200\nFeb,70\n"}),
    ("order of the periods is not clear", {"demand": long_demand("Spring 2027,Autumn 2026")}),
    # lost zeros
    ("did you mean '007'? A spreadsheet drops", {"parts": TYPED["parts"] + "7,1\n"}),
    ("did you mean '007'? A spreadsheet drops", {"demand": DEMAND.replace("007", "7.0")}),
    ("did you mean '007' or '07'?", {"parts": TYPED["parts"] + "07,1\n", "demand": DEMAND.replace("007", "7")}),
]


@pytest.mark.parametrize(("words", "changes"), REFUSED)
def test_what_would_be_misread_is_refused_with_its_place(tmp_path, words, changes):
    assert words in refusal(read_csv, tmp_path, **changes)


HARMLESS = [
    {"routings": with_column(ROUTINGS, "Unit", "h", "h/pc", "hours")},
    {"routings": with_column(ROUTINGS, "Size", "S", "M", "K")},
    {"routings": with_column(ROUTINGS, "# Unit", "min")},
    {"routings": with_column(ROUTINGS, "Notes", "cool for 5 minutes", "weekly")},
    {"routings": "# set-ups take minutes\n" + ROUTINGS},
    {"routings": "Plant K, line 1000, as of 2026 (min/max stock apart)\n" + ROUTINGS},
    {"machines": "Hours per month\n" + MACHINES},
    {"machines": with_column(MACHINES, "Cell")},
    {"machines": with_column(MACHINES, "Built", 1999, 2005)},
    {"demand": "Monthly demand, updated per week\n" + DEMAND},
    {"demand": with_column(DEMAND, "Unit", "pcs", "kg")},
    {"demand": with_column(DEMAND, "Notes", "late, but sure")},
    {"parts": with_column(TYPED["parts"], "Unit weight", 100, 1000)},
    {"# Demand (new)": DEMAND.replace("70", "1")},
    {"Machine makers": "machine,maker\nLathe,Acme\n"},
]


@pytest.mark.parametrize("changes", HARMLESS)
def test_what_only_looks_like_it_is_read(tmp_path, changes):
    assert read_csv(tmp_path, **changes)[0] == PLANT


def test_a_title_may_repeat_the_unit_of_a_header(tmp_path):
    routings = "Times in minutes\npart,op,machine,time (min),unit\n007,10,Säge,30,min\nHub,10,Säge,120,min\n"
    assert read_csv(tmp_path, routings=routings)[0].parts["Hub"] == PLANT.parts["Hub"]


@pytest.mark.parametrize(
    ("labels", "span"),
    [("W52,W1", "week"), ("2026-01-05,2026-01-12", "week"), ("Q4 2026,Q1 2027", "quarter"), ("2026,2027", "year")],
)
def test_a_unit_is_right_if_the_periods_are_that_long(tmp_path, labels, span):
    routings = with_column(ROUTINGS, f"lead time ({span}s)", 2)
    machines = MACHINES.replace("hours", f"hours per {span}")
    plant, _ = read_csv(tmp_path, machines=machines, routings=routings, demand=long_demand(labels))
    assert (plant.machines["Lathe"].hours, plant.parts["007"].operations[0].lead_time) == (150, 2)


@pytest.mark.parametrize(
    "labels",
    [
        "2026-01-31,2026-02-28,2026-03-31", "15.12.26,15.01.27,15.02.27", "12/01/26,01/01/27,02/01/27",
        "11/26,12/26,01/27", "2026-W53,2027-W01", "Nov,Dec,Jan", "Jan,Feb,Mar", "2026-01-01,2026-04-01,2026-07-01",
        "2026-01-02,2026-01-05", "2026-01-01 06:00:00,2026-01-02 06:00:00", "W52 2026,W1 2027", "1-Dec-26,1-Jan-27",
        "202612,202701", "20260201,20260301",
    ],
)  # fmt: skip
@pytest.mark.parametrize("direction", [1, -1], ids=["rising", "falling"])
def test_the_periods_of_a_long_table_rise_whatever_the_order_of_its_rows(tmp_path, labels, direction):
    header, *rows = long_demand(labels).splitlines()
    plant, _ = read_csv(tmp_path, demand="\n".join([header, *rows[::direction]]))
    assert plant.periods == labels.split(",")
    assert plant.parts["007"].demand == list(range(1, len(rows) + 1))


@pytest.mark.parametrize(
    "labels",
    [
        "2026-01-01,2026-02-01,2026-04-01", "Jan,Feb,Apr", "1,2,4", "2026-11,2026-12,2027-02",
        "2026-03,2026-04,2027-01", "05.01.2026,12.01.2026,26.01.2026", "Q1 2026,Q2 2026,Q4 2026",
        "2026-01-05,2026-02-05,2026-02-17",
    ],
)  # fmt: skip
def test_a_gap_between_the_periods_of_a_long_table_needs_a_table_of_periods(tmp_path, labels):
    _, before, after = periods = labels.split(",")
    lines = refusal(read_csv, tmp_path, demand=long_demand(labels))
    assert f"demand.csv, cell B4: a period seems to be missing between '{before}' and '{after}'" in lines
    assert read_csv(tmp_path, demand=long_demand(labels), periods="\n".join(["period", *periods]))[0].periods == periods


@pytest.mark.filterwarnings("ignore::decomp.files.findings.InputWarning")
def test_what_was_assumed_reaches_the_result_and_the_page(tmp_path):
    plant, notes = read_csv(tmp_path, settings=None, demand=DEMAND.replace("1200", "12"))
    result = decomp.solve(tmp_path, "monolithic", workers=1, gap=0.5)
    assert result.notes == [f"{tmp_path.name}: {note}" for note in notes.splitlines()]
    decomp.write_report(plant, result, tmp_path / "plan.html")
    assert "Default used: max_cells" in (tmp_path / "plan.html").read_text(encoding="utf-8")
