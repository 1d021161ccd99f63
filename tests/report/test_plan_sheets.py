"""The sheets that people work from, against the plan's own rows and the evaluator."""

import os
import shutil
import subprocess
from collections import Counter

import openpyxl
import pytest
from report_plants import HOSTILE, workshop
from solved_plants import FEW, solved_shops

import decomp
from decomp.report.figures import load
from decomp.report.figures.review import Review


def sheets(instance, plan, path):
    decomp.write_report(instance, plan, path)
    found = {}
    for sheet in openpyxl.load_workbook(path):
        header, *rows = sheet.iter_rows(values_only=True)
        found[sheet.title] = [dict(zip(header, row, strict=True)) for row in rows]
    return found


@pytest.fixture(scope="module")
def shops(tmp_path_factory):
    path = tmp_path_factory.mktemp("sheets") / "plan.xlsx"
    return [(instance, plan, sheets(instance, plan, path)) for instance, plan in solved_shops(FEW)]


def test_the_workshops_sheets_by_hand(tmp_path):
    found = sheets(*workshop(), tmp_path / "plan.xlsx")
    assert [tuple(row.values()) for row in found["To do"] if row["action"] != "Order"] == [
        ("Jan", "Fetch", 1, "Mill", "depot", "cell 2", None),
        ("Jan", "Send out", 4, "Shaft", None, "subcontractor", "operation 1, back in Feb"),
        ("Feb", "Park", 1, "Saw", "cell 1", "depot", None),
        ("Feb", "Move", 1, "Saw", "cell 1", "cell 2", None),
        ("Feb", "Buy", 1, "Mill", "supplier", "cell 1", None),
    ]
    assert [tuple(row.values())[1:] for row in found["Parts by period"][1:]] == [
        ("Jan", 30, 20, 0, 20, 0, 10, 0, 4, 0, 2),
        ("Feb", 10, 20, 0, 20, 0, 0, 0, 0, 4, 0),
    ]
    assert [(row["regular hours"], row["worked hours"], row["load"]) for row in found["Load"][:2]] == [
        (40, 22, 0.55),
        (40, 40, 1),
    ]
    summary = {row["field"]: row["value"] for row in found["Summary"]}
    assert (summary["machines to buy"], summary["purchases"], summary["service level"]) == (1, 300, 0.75)


def test_the_mill_holds_the_workshop_back_by_the_hours_of_its_late_units():
    assert load.bottlenecks(Review.of(*workshop())) == {"Mill": 20}


def test_each_parts_rows_add_up_and_cost_what_the_evaluator_says(shops):
    for instance, plan, found in shops:
        costs, parts = Counter(), instance.to_dict()["parts"]
        for before, row in zip(found["Parts by period"], found["Parts by period"][1:], strict=False):
            if row["period"] == "at the start":
                continue
            assert row["stock"] == before["stock"] + row["made"] + row["bought in"] - row["delivered"]
            assert row["late"] == before["late"] + row["demand"] - row["delivered"] - row["given up"]
            part, place = parts[row["part"]], (row["period"], row["part"])
            last = [one for one in plan.production if one.operation == len(part["operations"])]
            assert row["made"] == sum(one.quantity for one in last if (one.period, one.part) == place)
            assert row["sent out"] == sum(one.quantity for one in plan.outsourcing if (one.period, one.part) == place)
            costs["backorder"] += row["late"] * part.get("backorder_cost", 0)
            costs["lost_sales"] += row["given up"] * part.get("lost_sale_cost", 0)
        checked = decomp.evaluate(instance, plan).costs
        assert costs == pytest.approx({term: checked.get(term, 0) for term in costs})


def test_the_hours_cost_what_the_evaluator_says(shops):
    for instance, plan, found in shops:
        costs, data = Counter(), instance.to_dict()
        for row in found["Load"]:
            machine, regular = data["machines"][row["machine"]], row["regular hours"]
            assert row["set-up hours"] <= row["worked hours"] + 1e-9
            costs["processing"] += row["worked hours"] * machine.get("hourly_cost", 0)
            costs["overtime"] += row["overtime hours"] * machine.get("overtime_cost", 0)
            costs["overhead"] += row["count"] * machine.get("overhead_cost", 0)
            costs["idle"] += max(regular - row["worked hours"], 0) * data["cells"].get("idle_cost", 0)
        checked = decomp.evaluate(instance, plan).costs
        assert dict(costs) == pytest.approx({term: checked.get(term, 0) for term in costs})
    assert any(row["overtime hours"] and row["set-up hours"] for _, _, found in shops for row in found["Load"])


def test_doing_what_the_sheet_says_gives_the_plans_cells(shops):
    for instance, plan, found in shops:
        data = instance.to_dict()
        names = [f"cell {name}" for name in data["cells"].get("names") or range(1, data["cells"]["max_count"] + 1)]
        floor = Counter()
        for name, machine in data["machines"].items():
            floor.update({(cell, name): n for cell, n in zip(names, machine.get("in_cells", []), strict=False)})
        for period in instance.periods:
            for row in found["To do"]:
                if row["period"] == period and row["action"] not in ("Order", "Send out"):
                    floor[row["from"], row["machine or part"]] -= row["count"]
                    floor[row["to"], row["machine or part"]] += row["count"]
            cells = {(names[row.cell - 1], row.machine): row.count for row in plan.cells if row.period == period}
            assert {place: count for place, count in floor.items() if count and place[0] in names} == cells


def test_a_machine_is_ordered_its_delivery_time_ahead(tmp_path):
    instance, result = workshop()
    data = instance.to_dict()
    data["machines"]["Mill"]["delivery_time"] = 1
    to_do = sheets(decomp.Instance.from_dict(data), result.plan, tmp_path / "plan.xlsx")["To do"]
    assert [(row["period"], row["action"], row["remark"]) for row in to_do if row["from"] == "supplier"] == [
        ("Jan", "Order", "to arrive for Feb"),
        ("Feb", "Buy", "ordered in Jan"),
    ]


def test_names_stay_text_and_the_result_is_read_back(tmp_path):
    instance, result = workshop(HOSTILE[:5])
    decomp.write_report(instance, result, tmp_path / "plan.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert decomp.read_result(tmp_path / "plan.xlsx").plan == result.plan


@pytest.mark.slow
def test_both_workbooks_are_read_back_after_libreoffice_has_saved_them(tmp_path):
    if shutil.which("soffice") is None:
        (pytest.fail if os.environ.get("DECOMP_REQUIRE_LIBREOFFICE") == "1" else pytest.skip)("needs LibreOffice")
    plant = decomp.read("pump-shop")
    result = decomp.solve(plant, workers=1, time_limit=240, stop=lambda now: now.objective is not None)
    decomp.write(plant, tmp_path / "plant.xlsx")
    decomp.write_report(plant, result, tmp_path / "plan.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    saving = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved", "plant.xlsx", "plan.xlsx"]
    subprocess.run(saving, cwd=tmp_path, check=True, capture_output=True, timeout=240)
    again = decomp.read_result(tmp_path / "saved" / "plan.xlsx")
    assert decomp.read(tmp_path / "saved" / "plant.xlsx") == plant
    assert (again.plan, again.fingerprint) == (result.plan, result.fingerprint)
    assert again.costs == pytest.approx(result.costs)


def test_set_up_hours_by_hand(tmp_path):
    instance, result = workshop()
    data = instance.to_dict()
    data["parts"]["Shaft"]["operations"][0]["machines"]["Saw"] = {"time": 1, "setup_time": 1.5, "batch_size": 10}
    rows = sheets(decomp.Instance.from_dict(data), result.plan, tmp_path / "plan.xlsx")["Load"]
    sawing = [(row["set-up hours"], row["worked hours"]) for row in rows if row["machine"] == "Saw"]
    assert sawing == [(4.5, 26.5), (3, 17)]
