"""Tables as people type and save them give the plant that was meant, or a message with the place and the cause."""

import zipfile
from datetime import date, time

import pytest
from typed_tables import MEANT, TYPED, read_csv, refusal, saved, typed_workbook

import decomp
from decomp.files.instances import read_with_notes
from decomp.files.tables.calendar import in_order
from decomp.files.tables.numbers import number_in

PLANT = decomp.Instance.from_dict(MEANT)
ROUTINGS = TYPED["routings"]
BARE = {"machines": "machine,hours\nSäge,160\nLathe,150\n", "parts": None, "settings": None}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), (";", "."), ("\t", ",")])
def test_encodings_separators_and_decimal_marks(tmp_path, encoding, separator, mark):
    tables = {
        name: text.replace(",", separator).replace(".", mark).replace("\n", "\r\n") for name, text in TYPED.items()
    }
    plant, notes = read_csv(tmp_path, encoding, **tables)
    assert plant == PLANT
    assert ("Windows-1252" in notes) == (encoding == "cp1252")


SAME = {
    "currency": ({"machines": "machine;hours;price\nSäge;160;12.500,50 €\nLathe;150;9.000 €\n"}, ""),
    "dollars": ({"machines": 'machine,hours,price\nSäge,160,"$12,500.50"\nLathe,150,"$9,000"\n'}, ""),
    "headers": ({"machines": " Work Centre , HOURS (h),Purchase Cost [EUR]\n Säge ,160,12500.5\nLathe,150,9000"}, ""),
    "per month": ({"machines": TYPED["machines"].replace("hours", "Hours per month")}, "the periods are months"),
    "dated": ({"periods": "Period,Date\nJan,2026-01-01\nFeb,2026-02-01\n"}, "the period is taken from 'Period'"),
    "title": ({"demand": "Demand, by part\n\npart,Jan,Feb\n007,1200,70\n,,\nHub,0,30\n"}, "above it were skipped"),
    "totals": ({"demand": "part,Jan,Feb,Total\n007,1200,70,1270\nHub,0,30,30\nTotal,1200,100,1300"}, "row 4: skipped"),
    "bare totals": ({"demand": TYPED["demand"] + ",1200,100\n"}, "row 4: skipped as a totals row"),
    "routing totals": ({"routings": ROUTINGS + "Total,50,,4.375\n"}, "row 6: skipped as a totals row"),
    "notes": ({"demand": "part,Customer,Jan,Feb,Notes\n007,Acme,1200,70,3\nHub,,0,30,\n"}, "'Notes' was skipped"),
    "thousands": ({"demand": "part\tJan\tFeb\n007\t1.200\t70\nHub\t-\t30\n"}, "was read as thousands"),
    "empty demand": ({"demand": "part,Jan,Feb\n007,1200,70\nHub,,30\n"}, "empty cells were read as 0"),
    "long": ({"demand": "Item,Month,Qty\nHub,Feb,30\n007,Feb,70\n007,Jan,1200\n"}, "are those of demand.csv: Jan, Feb"),
    "turned": ({"demand": "period,007,Hub\nJan,1200,0\nFeb,70,30\n"}, ""),
    "lost zeros": ({"demand": "part,Jan,Feb\n7,1200,70\nhub,0,30\n"}, "'7' was taken for the part '007'"),
    "periods": ({"periods": "Periods\n\nMonth\nJan\nFeb\n", "demand": "part,FEB,Jan\n007,70,1200\nHub,30,0"}, ""),
    "unsorted": ({"routings": "\n".join(ROUTINGS.splitlines()[i] for i in (0, 3, 4, 1, 2))}, ""),
    "grouped": ({"routings": ROUTINGS.replace("007,10,L", ",,L").replace("007,20", ",20")}, "the row above"),
    "minutes": (
        {
            "routings": "job,op,machine,Time/pc (min)\n007,10,Säge,30\n007,10,Lathe,45\n007,20,Lathe,67.5"
            + "\nHub,10,Säge,120"
        },
        "minutes were converted to hours",
    ),
    "units row": (
        {
            "routings": "job,op,machine,time\n,-,,s\n007,10,Säge,1800\n007,10,Lathe,2700\n007,20,Lathe,4050"
            + "\nHub,10,Säge,7200"
        },
        "seconds were converted to hours",
    ),
    "two pages": ({"routings": ROUTINGS.replace("Hub", "part,operation,machine,time\nHub")}, "a repeated header"),
    "no header": ({"settings": "Max cells,3\ncells.max_machines,5\n"}, ""),
    "across": ({"settings": "max_cells,max_machines\n3,5\n"}, ""),
    "sep line": ({"settings": "sep=;\nsetting;value\nmax_cells;3\nmax_machines;5\n"}, ""),
    "file names": ({"demand": None, "plant - Demand 2026": TYPED["demand"]}, "read as Demand"),
    "by columns": ({"routings": None, "Sheet1": ROUTINGS}, "Sheet1.csv: read as Routings"),
    "other file": ({"demand old": "part,Jan,Feb\n007,1,1\n"}, "demand old.csv: skipped"),
}


@pytest.mark.parametrize(("changes", "note"), SAME.values(), ids=SAME)
def test_other_layouts_give_the_same_plant_and_say_what_was_assumed(tmp_path, changes, note):
    plant, notes = read_csv(tmp_path, **changes)
    assert plant == PLANT
    assert note in notes


WRONG = {
    "cell B2 (hours): '1.500' may mean 1.5 or 1500": {"machines": "machine;hours\nSäge;1.500\nLathe;150\n"},
    "row 2: has 5 fields under 4 headers": {"routings": ROUTINGS.replace("0.5", "0,5")},
    "did you mean 'purchase_cost'?": {"machines": TYPED["machines"].replace("purchase", "purchse")},
    "cell A2: unknown setting 'max_cels'": {"settings": "setting,value\nmax_cels,3\n"},
    "cell B2: max_cells is empty": {"settings": "setting,value\nmax_cells,\n"},
    "5% a period is 1.05": {"settings": "setting,value\ninflation,5%\n"},
    "install a newer release": {"settings": "setting,value\nformat,3\n"},
    "cell D1: is 'Price' a period?": {"demand": "part,Jan,Feb,Price\n007,1,2,3\n"},
    "cell D1: is 'Q1' a period?": {"demand": "part,Jan,Feb,Q1\n007,1,2,3\n"},
    "the time is that of a lot": {"routings": ROUTINGS.replace("time", "time per batch")},
    "'pcs' is not understood": {"machines": TYPED["machines"].replace("hours", "capacity (pcs)")},
    "no column for 'Mar'": {"periods": "period\nJan\nFeb\nMar\n"},
    "order of the periods is not clear": {"demand": "part,period,demand\n007,early,1\nHub,late,2\n"},
    "row 3: repeats demand.csv, row 2": {"demand": "part,period,demand\n007,Jan,1\n007,Jan,2\n"},
    "cell A4: the machine 'Lathe' is already in": {"machines": TYPED["machines"] + "Lathe,1,1\n"},
    "cell C6: this operation is on 'Säge' in routings.csv, row 5": {"routings": ROUTINGS + "Hub,10,Säge,3\n"},
    "cell B6: this operation cannot be done": {"routings": ROUTINGS + "Hub,20,,\n"},
    "'pcs/h' is not understood": {"routings": ROUTINGS.replace("time", "time (pcs/h)")},
    "'k€' cannot be converted": {"machines": TYPED["machines"].replace("_cost", "_cost (k€)")},
    "labour_hours is empty in this period only": {"periods": "period,labour_hours\nJan,5\nFeb,\n"},
    "there is no cell 4": {"opening state": "what,machine,cell,quantity\nin_cells,Lathe,4,1\n"},
    "'Hub' has no operation '1'": {"opening state": "what,part,operation,quantity\nstock,Hub,1,5\n"},
    "there is no table Demand": {"demand": None},
    "the header has no column 'machine'": {"routings": "part,operation,time\n007,1,2\n"},
    "demand.csv: row 2: a quote is not closed": {"demand": 'part,Jan,Feb\n"007,1200,70\nHub,0,30\n'},
    "only a part of the text is UTF-8": {"machines": TYPED["machines"].encode() + b"Fr\xe4se,1,1\n"},
    "both seem to be Routings": {"routing": ROUTINGS},
}


@pytest.mark.parametrize(("words", "changes"), WRONG.items(), ids=WRONG)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(tmp_path, words, changes):
    assert words in refusal(read_csv, tmp_path, **changes)


def test_every_mistake_is_listed_at_once_and_only_once(tmp_path):
    machines = "machine,hours\nSäge,many\nLathe,\n"
    routings = ROUTINGS.replace("20,Lathe", "20,Lahte").replace("0.5", "0")
    lines = refusal(read_csv, tmp_path, machines=machines, routings=routings, demand="part,Jan,Feb\n007,-1,2x\nHbu,1,1")
    assert lines.splitlines() == [
        "machines.csv, cell B2 (hours): must be a number, not the text 'many'",
        "routings.csv, cell D2 (time): must be above 0",
        "routings.csv, cell C4: unknown machine 'Lahte'; did you mean 'Lathe'?",
        "demand.csv, cell B2 (demand): must not be negative, but is -1",
        "demand.csv, cell C2 (demand): must be a number, not the text '2x'",
        "demand.csv, cell A3: unknown part 'Hbu'; did you mean 'Hub'?",
        "machines.csv, cell A3: hours is required, but missing for 'Lathe'",
    ]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1\xa0234,5", 1234.5), ("1'234.50", 1234.5), ("CHF 12.-", 12), ("1.234.567", 1234567), ("0,125", 0.125),
        ("12,34,567", 1234567), ("1234.567", 1234.567), ("1,5E+3", 1500), ("(7)", -7), ("−7", -7), ("１２", 12),
        (",5", 0.5), ("30 %", 0.3), ("- €", 0),
    ],
)  # fmt: skip
def test_numbers_that_can_be_read_only_one_way(text, value):
    assert number_in(text, None) == number_in(text, ".") == number_in(text, ",") == value


@pytest.mark.parametrize("text", ["1.2.3", "1 2", "12 h", "1_000", "nan", "inf", "0:30", "3-4", "5k", "€", "2²", "½"])
def test_what_is_no_number_is_not_taken_for_one(text):
    with pytest.raises(ValueError, match="must be a number"):
        number_in(text, ".")


def test_one_count_that_cannot_be_a_fraction_settles_the_others(tmp_path):
    assert read_csv(tmp_path, demand="part;Jan;Feb\n007;3.000;1.250\n")[0].parts["007"].demand == [3000, 1250]
    assert "may mean 3 or 3000" in refusal(read_csv, tmp_path, demand="part;Jan;Feb\n007;3.000;1.000\n")


def test_a_setting_settles_the_decimal_mark(tmp_path):
    tables = {"machines": "machine;hours\nSäge;1.500\nLathe;150\n", "settings": "setting,value\ndecimal mark,comma\n"}
    assert read_csv(tmp_path, **tables)[0].machines["Säge"].hours == 1500


@pytest.mark.parametrize(
    ("sequences", "order"),
    [
        (["T10 T9", "T8"], "T8 T9 T10"),
        (["Apr Feb Jan Mar"], "Jan Feb Mar Apr"),
        (["Dec Jan", "Nov Dec"], "Nov Dec Jan"),
        (["Jan-27 Dec-26"], "Dec-26 Jan-27"),
        (["01.01.2027 01.12.2026"], "01.12.2026 01.01.2027"),
        (["Mar Jan Feb"], "Jan Feb Mar"),
        (["b c", "a b"], "a b c"),
        (["Jan", "Dec"], None),
        (["01/02/2026", "02/01/2026"], None),
    ],
)
def test_the_order_of_periods_in_a_long_table(sequences, order):
    assert in_order(sequence.split() for sequence in sequences) == (order and order.split())


def test_two_spellings_of_a_date_are_one_period(tmp_path):
    demand = "part,01.02.2026,2026-01-01\n007,70,1200\nHub,30,0\n"
    assert read_csv(tmp_path, periods="period\nJan 2026\n2026-02\n", demand=demand)[0].parts == PLANT.parts


def test_an_empty_cell_by_period_keeps_the_single_value_with_its_inflation(tmp_path):
    changes = {
        "by_period": "what,machine,Jan,Feb\nhours,Lathe,,0\npurchase cost,Lathe,8000,\n",
        "settings": TYPED["settings"] + "inflation,1.5\n",
    }
    lathe = read_csv(tmp_path, **changes)[0].machines["Lathe"]
    assert (lathe.hours, lathe.purchase_cost) == ([150, 0], [8000, 13500])


def test_defaults_fill_absent_columns_but_never_empty_cells(tmp_path):
    plant, notes = read_csv(tmp_path, machines="machine,hours,purchase_cost\nSäge,160,\nLathe,150,\n")
    assert (plant.machines["Lathe"].purchase_cost, plant.parts["Hub"].inter_cell_cost) == (None, 0)
    assert "Default" not in notes


def test_routings_demand_and_hours_are_enough_for_a_plan(tmp_path):
    plant, notes = read_csv(tmp_path, **BARE, demand="part,Jan,Feb\n007,200,70\nHub,0,30\n")
    for words in ("purchase_cost = 10000", "inter_cell_cost = 0.5", "max_cells = 1, max_machines = 6"):
        assert words in notes
    with pytest.warns(UserWarning) as caught:
        assert decomp.read(tmp_path) == plant
    assert len(caught) == len(notes.splitlines())
    result = decomp.solve(plant, "monolithic", workers=1, gap=0.01)
    # January takes 225 hours on lathes, and 100 more on a saw or 150 on lathes: three machines either way.
    assert sum(row.purchased for row in result.plan.fleet) == 3


def test_a_workbook_with_dates_formulas_formats_and_merged_cells(tmp_path):
    workbook = typed_workbook()
    demand, routings = workbook["Demand"], workbook["Routings"]
    demand.title = " DEMAND "
    demand["B1"], demand["C1"], demand["B2"], demand["A2"] = date(2026, 1, 1), date(2026, 2, 1), "=600*2", 7
    demand["A2"].number_format = "000"
    routings["D2"] = time(0, 30)
    routings.merge_cells("A2:A4")
    routings.merge_cells("B2:B3")
    path = saved(workbook, tmp_path / "plant.xlsx", lambda _, xml: xml.replace(b"</f><v />", b"</f><v>1200</v>"))
    plant, notes = read_with_notes(path)
    assert plant == decomp.Instance.from_dict(MEANT | {"periods": ["2026-01-01", "2026-02-01"]})
    assert len(notes) == 1


def test_cells_without_a_value_are_not_taken_for_empty(tmp_path):
    workbook = typed_workbook()
    machines = workbook["Machines"]
    machines["C2"], machines["C3"], machines["B3"] = "=1+1", "#DIV/0!", date(2026, 5, 1)
    lines = refusal(decomp.read, saved(workbook, tmp_path / "plant.xlsx"))
    assert "sheet Machines, cell C2 (purchase_cost): this formula has no saved value" in lines
    assert "sheet Machines, cell C3 (purchase_cost): holds the error #DIV/0!" in lines
    assert "sheet Machines, cell B3 (hours): must be a number, but is the date 2026-05-01" in lines


def test_shared_and_formatted_text_as_excel_stores_it(tmp_path):
    inline = '<c r="A2" t="inlineStr"><is><t>Säge</t></is></c>'.encode()
    shared = "<sst><si><r><t>Sä</t></r><r><rPr><b/></rPr><t>ge</t></r><rPh><t>ノコ</t></rPh></si></sst>".encode()
    link = b'<Relationship Id="text" Type="relationships/sharedStrings" Target="sharedStrings.xml"/>'
    changed = []

    def share(name, xml):
        changed.append(inline in xml)
        if name == "xl/_rels/workbook.xml.rels":
            return xml.replace(b"</Relationships>", link + b"</Relationships>")
        return xml.replace(inline, b'<c r="A2" t="s"><v>0</v></c>')

    with zipfile.ZipFile(saved(typed_workbook(), tmp_path / "plant.xlsx", share), "a") as archive:
        archive.writestr("xl/sharedStrings.xml", shared)
    assert read_with_notes(tmp_path / "plant.xlsx")[0] == PLANT
    assert any(changed)
