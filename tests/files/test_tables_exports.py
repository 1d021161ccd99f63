"""Tables as ERP systems export them. Each expected figure is worked out by hand from the table beside it."""

from random import Random

import openpyxl
import pytest
from plants import known, prove, random_shop
from typed_tables import MEANT, TYPED, read_csv, refusal
from typer.testing import CliRunner

import decomp
from decomp.cli import app
from decomp.files.findings import DoubtfulInputWarning
from decomp.files.instances import read_with_notes
from decomp.plant.fingerprint import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::decomp.files.findings.InputWarning")
SHOP = {
    "machines": "machine,hours\nSaw,160\nMill,160\n",
    "routings": "part,operation,machine,time\nRail,10,Saw,1\n",
    "demand": "part,Jan\nRail,100\n",
    "parts": None,
    "settings": None,
}
ROW = "part,operation,machine,{}\nRail,10,Saw,{}\n"


def read(folder, **changes):
    return read_csv(folder, **SHOP | changes)


def routes(plant):
    return [(m, r.time, r.setup_time) for o in plant.parts["Rail"].operations for m, r in o.machines.items()]


@pytest.mark.parametrize(
    ("headers", "cells", "time", "setup_time"),
    [
        ("time,setup hours,batch size", "1,3,5", 1, 3),
        ("Run time (min),Set-up time (min)", "30,90", 0.5, 1.5),
        ("time,Changeover minutes per lot", "2,45", 2, 0.75),
        ("time (min),base quantity", "30,100", 0.005, None),
        ("time (min/100 pcs)", "30", 0.005, None),
        ("hours per 1000", "4", 0.004, None),
        ("time per lot,lot size,setup", "6,24,2", 0.25, 2),
        ("time,unit", "30,min", 0.5, None),
        ("time,setup,UoM", "1800,900,s", 0.5, 0.25),
        ("time,setup (h),UoM", "30,2,MIN", 0.5, 2),
        ("time,time unit,setup,setup unit", "36,s,30,min", 0.01, 0.5),
        ("time,UoM", "2,kg", 2, None),
    ],
)
def test_times_become_hours_for_one_unit_and_one_set_up(tmp_path, headers, cells, time, setup_time):
    assert routes(read(tmp_path, routings=ROW.format(headers, cells))[0]) == [("Saw", pytest.approx(time), setup_time)]


@pytest.mark.parametrize(
    ("header", "cell", "good"),
    [("yield", "0.9", 0.9), ("Yield %", "95", 0.95), ("scrap", "4%", 0.96), ("Scrap %", "0.5", 0.995)],
)
def test_yield_and_scrap_may_be_percentages(tmp_path, header, cell, good):
    plant, _ = read(tmp_path, routings=ROW.format(f"time,{header}", f"1,{cell}"))
    assert plant.parts["Rail"].operations[0].yield_ == pytest.approx(good)


@pytest.mark.parametrize(
    "routings",
    [
        "Part,Step 1,Step 2,Step 3,Time 1,Time 2,Time 3\nRail,Saw,Mill,,0.5,1,\n",
        "Routings\nItem,Op 10 machine,Op 10 time (min),Op 20 machine,Op 20 time (min)\nRail,Saw,30,Mill,60\n",
        "part,step1,machine1,time1,step2,machine2,time2\nRail,cut,Saw,0.5,face,Mill,1\n",
    ],
)
def test_steps_may_run_across_the_columns(tmp_path, routings):
    assert routes(read(tmp_path, routings=routings)[0]) == [("Saw", 0.5, None), ("Mill", 1, None)]


@pytest.mark.parametrize(
    ("headers", "cells", "hours"),
    [
        ("hours,availability,efficiency", "100,0.8,0.75", 60),
        ("hours,Availability %,OEE", "100,90,80%", 80),
        ("hours_per_shift,shifts_per_day,days", "7.5,2,21", 315),
        ("hours,shifts,working days,efficiency", "8,3,20,1.1", 528),
        ("Hours/day,Days per month", "16,20", 320),
        ("hours,shifts", "300,2", 300),
    ],
)
def test_hours_are_those_of_a_period_that_can_be_used(tmp_path, headers, cells, hours):
    assert read(tmp_path, machines=f"machine,{headers}\nSaw,{cells}\n")[0].machines["Saw"].hours == hours


def test_machines_owned_include_those_in_cells_which_may_go_by_name(tmp_path):
    opening = "what,machine,cell,quantity\nin_cells,Saw,North,1\nin_cells,Saw,South,1\n"
    plant, _ = read(tmp_path, machines="workcenter,machines,hours\nSaw,3,160\n", opening=opening)
    saw = plant.machines["Saw"]
    assert (saw.in_depot, saw.in_cells, plant.cells.names) == (1, [1, 1], ["North", "South"])


ORDERS = "order,part,qty,due\nA,Rail,30,2027-03-04\nB,Rail,20,2027-03-04\nC,Rail,40,2027-03-19\nD,Rail,25,2027-05-07\n"


@pytest.mark.parametrize(
    ("changes", "demand"),
    [
        ({}, {"2027-03": 90, "2027-04": 0, "2027-05": 25}),
        ({"settings": "setting,value\nperiod_length,quarters\n"}, {"Q1 2027": 90, "Q2 2027": 25}),
        ({"periods": "period\nApr 2027\nMay 2027\n"}, {"Apr 2027": 90, "May 2027": 25}),
        ({"periods": "period\n2027-W09\n2027-W10\n2027-W11\n"}, {"2027-W09": 50, "2027-W10": 0, "2027-W11": 40}),
        ({"periods": "period\n2027-03-08\n2027-03-15\n"}, {"2027-03-08": 50, "2027-03-15": 40}),
        ({"demand": "order,part,month,qty\n1,Rail,Jan,3\n2,Rail,Jan,4\n"}, {"Jan": 7}),
    ],
)
def test_orders_are_summed_into_periods(tmp_path, changes, demand):
    plant, notes = read(tmp_path, **{"demand": ORDERS} | changes)
    assert dict(zip(plant.periods, plant.parts["Rail"].demand, strict=True)) == demand
    assert ("were left out" in notes) == (sum(demand.values()) == 90)


def test_a_forecast_is_rounded_by_its_running_total_with_one_note(tmp_path):
    plant, notes = read(tmp_path, demand="part,Jan,Feb,Mar,Apr,May\nRail,0.4,0.4,0.4,0.4,10.4\n")
    assert plant.parts["Rail"].demand == [0, 1, 0, 1, 10]
    assert notes.count("rounded") == 1


def test_a_bill_of_materials_gives_products_without_what_is_bought_in(tmp_path):
    bom = "Parent,Component,Qty\nGate,Rail,4\nGate,Screw,0.5\nRail,Steel,2.2\n"
    plant, notes = read(tmp_path, BOM=bom, demand="part,Jan\nGate,5\n")
    assert plant.to_dict()["products"] == {"Gate": {"demand": [5], "components": {"Rail": 4}}}
    assert "BOM.csv, row 4; BOM.csv, row 3: rows that do not put a part" in notes


SAP = {
    "routings": None,
    "machines": "ARBPL,KAPAZ\nSaw,160\n",
    "PLPO": "MATNR;WERKS;VORNR;ARBPL;BMSCH;VGW01;VGE01;VGW02\nRail;1000;0010;Saw;100;0,5;STD;30\n",
    "demand": "MATNR,Jan\nRail,100\n",
}
MAP = (
    "table,column,means,unit\nPLPO,,Routings,\n,MATNR,part,\n,ARBPL,machine,\nMachines,KAPAZ,hours,\n"
    "PLPO,VORNR,operation,\nPLPO,BMSCH,base_quantity,\nPLPO,VGW01,setup_time,\nPLPO,VGE01,setup_time_unit,\n"
    "PLPO,VGW02,time,min\n"
)


def test_columns_named_as_sap_names_them_are_read_by_a_map(tmp_path):
    plant, notes = read(tmp_path, **SAP, columns=MAP)
    assert (routes(plant), plant.parts["Rail"].operations[0].number) == ([("Saw", 0.005, 0.5)], "0010")
    row = notes.partition("the row: ")[2].partition(", with")[0]
    assert row == "Routings, WERKS, ignore"
    assert "may change the answer" not in read(tmp_path, **SAP, columns=f"{MAP}{row}\n")[1]


@pytest.mark.parametrize(
    ("words", "changes"),
    [
        ("the row: machines, its name, machine", {"machines": "ARBPL,hours\nSaw,160\n"}),
        ("cell B2: unknown column 'tiem'; did you mean 'time'?", {"columns": "column,means\nX,tiem\n"}),
        ("cell A2: unknown table 'PLKO'", {"columns": "table,column,means\nPLKO,X,time\n"}),
        ("cell E2 (yield): must be above 0", {"routings": ROW.format("time,yield", "1,0")}),
        ("cell E2 (scrap): must be below 100%", {"routings": ROW.format("time,scrap", "1,100%")}),
        ("cell E1: the unit '€'", {"routings": ROW.format("time,Setup (€)", "1,20")}),
        ("the time is that of a lot", {"routings": ROW.format("time per lot", "6")}),
        ("cell D3 (time): has no unit in", {"routings": ROW.format("time,unit", "30,min") + "Rail,20,Mill,5,\n"}),
        ("cell E2 (time): must be a number", {"routings": "Part,Step 1,Step 2,Time 1,Time 2\nRail,Saw,Mill,1,x\n"}),
        ("cell E1: must be headed like", {"routings": "Part,Op 1,Op 2,Time 1,Time 2 (min)\nRail,Saw,Mill,1,2\n"}),
        ("'shifts' counts by the day", {"machines": "machine,hours per shift,shifts\nSaw,8,2\n"}),
        ("cell D2: days is required", {"machines": "machine,hours per shift,shifts,days\nSaw,8,2,\n"}),
        ("start with the day or the month", {"demand": "order,part,qty,due\nA,Rail,1,03/04/2027\n"}),
        ("do not say which dates they cover", {"demand": ORDERS, "periods": "period\nT1\nT2\n"}),
        ("a product cannot go into itself", {"components": "product,component,quantity\nA,B,1\nB,A,1\n"}),
        ("cell B2: unknown part 'Rial'", {"components": "product,component,quantity\nA,Rial,1\n"}),
    ],
)
def test_what_cannot_be_followed_is_refused_with_its_place(tmp_path, words, changes):
    assert words in refusal(read, tmp_path, **changes)


def test_many_mistakes_of_one_kind_do_not_hide_another(tmp_path):
    demand = "part," + ",".join(f"T{t}" for t in range(300)) + "\nRail" + ",-1" * 300 + "\n"
    lines = refusal(read, tmp_path, demand=demand, opening="what,machine,quantity\nin_depot,Drill,1\n").splitlines()
    assert len(lines) == 7
    assert "295 more mistakes like the one before" in lines[5]
    assert "unknown machine 'Drill'" in lines[6]


@pytest.mark.parametrize(
    ("words", "changes", "is_doubtful"),
    [
        ("'Location' was skipped", {"machines": "machine,Location,hours\nSaw,North hall,160\n"}, False),
        ("'Asset no' was skipped", {"machines": "machine,Asset no,hours\nSaw,4711,160\n"}, False),
        ("'Duration' states no unit, so hours were assumed", {"routings": ROW.format("Duration", "20")}, False),
        ("'Load factor' was skipped", {"machines": "machine,Load factor,hours\nSaw,0.5,160\n"}, True),
        ("there is no column batch_size", {"routings": ROW.format("time,setup_cost", "1,20")}, True),
    ],
)
def test_only_what_may_change_the_answer_is_a_warning(tmp_path, words, changes, is_doubtful):
    read(tmp_path, **changes)
    with pytest.warns(UserWarning) as caught:
        decomp.read(tmp_path)
    assert [w.category is DoubtfulInputWarning for w in caught if words in str(w.message)] == [is_doubtful]


def test_a_warning_stands_out_in_the_terminal_and_tops_the_report(tmp_path):
    read(tmp_path, machines="machine,Load factor,hours\nSaw,0.5,160\n")
    outs = ["--out", str(tmp_path / "plan.json"), "--out", str(tmp_path / "plan.html")]
    ran = CliRunner().invoke(app, ["solve", str(tmp_path), "--method", "monolithic", "--workers", "1", *outs])
    assert ran.stdout.splitlines()[-1].startswith("WARNING:")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert page.index("Load factor") < page.index('id="verdict"')
    assert len(decomp.read_result(tmp_path / "plan.json").warnings) == 1


def test_the_classic_job_shop_dialect_is_read(tmp_path):
    (tmp_path / "shop.txt").write_text("instance three\n3 3\n0 4 1 7 2 5\n1 6 0 3 2 8\n2 9 1 2 0 4\n")
    operations = read_with_notes(tmp_path / "shop.txt")[0].parts["P2"].operations
    assert [(m, r.time) for o in operations for m, r in o.machines.items()] == [("M2", 6), ("M1", 3), ("M3", 8)]


def labelled(data):
    data["cells"]["names"] = ["2nd hall", "=A", 7][: data["cells"]["max_count"]]
    for part, labels in zip(data["parts"].values(), ([30, "x", 1], ["0010", "0020", "Op 25"], [1, 2, 3]), strict=False):
        for operation, label in zip(part["operations"], labels, strict=False):
            operation["number"] = label
    return decomp.Instance.from_dict(data)


@pytest.mark.parametrize(("target", "seeds"), [("plant", 40), ("plant.xlsx", 4)])
def test_every_field_of_a_shop_comes_back_from_its_tables(tmp_path, target, seeds):
    plants = [decomp.Instance.from_dict(random_shop(Random(seed))) for seed in range(seeds)]
    for plant in [*plants, labelled(known("shop-02").to_dict()), decomp.read("pump-shop")]:
        decomp.write(plant, tmp_path / target)
        assert read_with_notes(tmp_path / target)[0].to_dict() == plant.to_dict()


def test_a_plans_workbook_has_the_plants_labels_and_reads_back(tmp_path):
    plant = labelled(known("shop-02").to_dict())
    result = prove(plant, "monolithic")
    result.write(tmp_path / "plan.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Production"].values)[1:]
    assert {(part, operation) for _, part, operation, *_ in rows} <= {
        ("P1", 30),
        ("P2", "0010"),
        ("P2", "0020"),
        ("P3", 1),
    }
    assert {row[4] for row in rows} <= {"2nd hall", "=A"}
    assert rows
    assert decomp.read_result(tmp_path / "plan.xlsx") == result


def test_operation_numbers_are_kept_but_are_no_part_of_the_plants_identity(tmp_path):

    counted = read_csv(tmp_path, routings=TYPED["routings"].replace(",10,", ",1,").replace(",20,", ",2,"))[0]
    assert (counted.format, decomp.Instance.from_dict(MEANT).format) == (1, 2)
    assert fingerprint(counted) == fingerprint(decomp.Instance.from_dict(MEANT))
