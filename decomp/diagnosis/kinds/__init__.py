"""The kinds of change that can give a plant a plan."""

from decomp.diagnosis.kinds.base import Kind
from decomp.diagnosis.kinds.capacity import Hours, Labour, Warehouse
from decomp.diagnosis.kinds.cells import Balance, CellCount, CellSize, FormingBudget
from decomp.diagnosis.kinds.fleet import MachineLimits, Machines, PurchaseBudget
from decomp.diagnosis.kinds.floor import Apart, CellArea, MaxMoves, Movable
from decomp.diagnosis.kinds.material import Demand, DueDates, LeftoverStock, SafetyStock

DEMAND, LEFTOVER_STOCK, DUE_DATES, SAFETY_STOCK = Demand(), LeftoverStock(), DueDates(), SafetyStock()
HOURS, LABOUR, WAREHOUSE = Hours(), Labour(), Warehouse()

# These would give nearly any plant a plan, whatever stands in its way.
CURE_ALLS = (Hours.name, Machines.name, Demand.name)

# A combination spares each kind at the expense of those after it.
KINDS: tuple[Kind, ...] = (
    DEMAND,
    LEFTOVER_STOCK,
    CellCount(),
    CellSize(),
    Movable(),
    Apart(),
    CellArea(),
    MaxMoves(),
    Machines(),
    MachineLimits(),
    Balance(),
    FormingBudget(),
    PurchaseBudget(),
    WAREHOUSE,
    DUE_DATES,
    SAFETY_STOCK,
    LABOUR,
    HOURS,
)
