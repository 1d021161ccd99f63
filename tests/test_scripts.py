import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# What each script must print. The exact figures were worked out from the data, without a solver.
PRINTS = {
    "build_a_plant": r"as it is +optimal +15,[789]\d\d\n20% more demand +optimal.*\nno mill in February +optimal",
    "cost_against_risk": r"weight 0: expected cost [\d,]+, dearest.*\nweight 0.5.*\nweight 1: ",
    "own_cuts": r"(?s)the master gives.*the master with the cuts of enough_hours gives.*Round \d broke its cut",
    "own_heuristic": r"without the heuristic\n.*'better_plans': [1-9].*'broken_plans': 0.*'failure': None",
    "own_resource": r"(?s)keeps within the resource energy.*with 0 for going over.*costs 0.05.*with [1-9][\d,]* for",
    "own_rule": r"(?s)but the rule at_most_three allows 3.*in a cell: 3\nEvery plan keeps to the rule at_most_three",
    "plan_as_frames": r"period +T1 +T2 +T3\ncell +machine",
    "price_resources": r"(?s)LP prices at the plan's layout.*The bottleneck is M\d in T1",
    "replan_each_period": r"(?s)T1 is done. New plan for T2 to T4.*T2 is done. New plan for T3 to T5",
    "restrict_decisions": r"free: 2,100.*\nkeep the layout: 4,500.*\nbuy nothing: 6,000.*\npin the grinder: 2,880",
    "show_cuts": "a unit",
    "shutdown_and_closing_stock": "Jun: make 300\nJul: make 80\nAug: make 240\nleft in stock: 80",
    "what_if_demand_falls": r"(?s)total +\| +3\d\d,\d+ \| +2\d\d,\d+ \| +-.*Units made",
}
QUICK = ("show_cuts",)
SCRIPTS = sorted(path.stem for path in (ROOT / "scripts").glob("*.py"))


@pytest.mark.parametrize(
    "script", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in SCRIPTS]
)
def test_the_scripts_run(script, tmp_path):
    ran = subprocess.run(
        [sys.executable, ROOT / "scripts" / f"{script}.py"], capture_output=True, text=True, cwd=tmp_path
    )
    assert ran.returncode == 0, ran.stderr
    assert re.search(PRINTS[script], ran.stdout), ran.stdout
