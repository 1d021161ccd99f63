"""The tables of a plant and their columns: what reader, writer and the template's guide have in common."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from decomp.files.tables.words import fold
from decomp.plant.values import (
    at_least_one,
    flag,
    limit,
    number,
    one_or_more,
    plant_format,
    positive,
    positive_share,
    share,
    share_below_one,
    whole,
)


@dataclass(frozen=True)
class Column:
    name: str
    check: Callable[[object], Any] | None  # None for text
    meaning: str = ""
    aliases: str = ""  # other headers, between commas
    is_written: bool = True  # the others are a second place for a value, and only read
    is_optional: bool = False  # of a later format: files that have it by chance, or nearly, must still open
    is_share: bool = False  # it may be a percentage
    words: tuple[tuple[str, Any], ...] = ()  # that may stand in place of a number, with their values

    @property
    def headers(self) -> set[str]:
        return {fold(header) for header in (self.name, *self.aliases.split(",")) if header}


@dataclass(frozen=True)
class Kind:
    name: str
    aliases: str
    meaning: str
    required: tuple[str, ...]
    columns: tuple[Column, ...]
    is_wide: bool = False  # whether other headers may be periods
    is_optional: bool = False  # as for a column

    @cached_property
    def names(self) -> set[str]:
        return {fold(name) for name in (self.name, *self.aliases.split(",")) if name}

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def by_header(self) -> dict[str, Column]:
        return {header: column for column in self.columns for header in column.headers}


def _key(name: str, meaning: str, nouns: str, more: str = "") -> Column:
    endings = ("", "s", " name", " id", " no", " nr", " number", " nummer", " code", " type", " label")
    return Column(name, None, meaning, ",".join([*(noun + end for noun in nouns.split(",") for end in endings), more]))


def _also(column: Column, aliases: str) -> Column:
    return replace(column, aliases=f"{column.aliases},{aliases}")


def _of_shop(name: str, check: Callable[[object], Any] | None, meaning: str, aliases: str = "", **rest: Any) -> Column:
    return Column(name, check, meaning, aliases, is_optional=True, **rest)


def _of_exports(
    name: str, check: Callable[[object], Any] | None, meaning: str, aliases: str = "", **rest: Any
) -> Column:
    """It is turned into other fields as it is read."""
    return _of_shop(name, check, meaning, aliases, is_written=False, **rest)


def _below_one(value: object) -> float:
    if share(value) == 1:
        raise ValueError("must be below 100%, or no good part would be left")
    return share(value)


def _coordinate(value: object) -> float:
    is_negative = isinstance(value, int | float) and value < 0
    return -number(-value) if is_negative else number(value)  # type: ignore[operator]


IGNORE = "ignore"
_YES_OR_NO = (*((word, True) for word in ("yes", "true", "1")), *((word, False) for word in ("no", "false", "0")))

# fmt: off
PART = _key("part", "The part's name or number.", "part,item,product,article,sku,material,job,teil,teile,artikel", "pn")
MACHINE = _key("machine", "The machine type.", "machine,work centre,work center,resource,equipment,maschine",
               "workstation,machine group,maschinentyp,arbeitsplatz")
PERIOD = _key("period", "The period's label.", "period,month,week,quarter,year,date,periode,monat,woche",
              "datum,due,due date,arrives,arrival,arrival period,bucket")
OPERATION = _key("operation", "The operation's number, as in the routings.", "operation,op,step,seq,sequence",
                 "arbeitsgang,vorgang,avo,operation sequence,op seq")
CELL = Column("cell", None, "For in_cells: the cell's name, or its number from 1.", "cell no,cell number,zelle")
_WHAT = "kind,type,field,state,entry"
_QUANTITY = "quantity,qty,units,amount,pieces,pcs,value,count,menge,anzahl"

PLANT_SERIES = (
    Column("purchase_budget", limit, "Most that may be spent on machines in a period. Empty: no limit.",
           "machine budget,investment budget,capex budget"),
    Column("labour_hours", limit, "Worker hours available in a period. Empty: no limit.", "labor hours,labour,labor"),
    Column("forming_cost", number, "Cost of one cell for one period.", "cell forming cost,cell cost"),
    Column("forming_budget", limit, "Most that cells may cost in a period. Empty: no limit.",
           "cell forming budget,cell budget"),
    _of_shop("max_moves", whole, "Most machines that may be taken out of cells in a period. Empty: no limit."),
)
SETTING_ROWS = Kind("Settings", "", "", (), (
    Column("format", plant_format, "The version of this layout. Leave it as it is."),
    Column("name", None, "The plant's name.", "plant,plant name"),
    Column("max_cells", whole, "Most cells that may be formed.",
           "max count,cells,cells max count,maximum cells,number of cells,max number of cells,max cell count"),
    Column("min_machines", at_least_one, "Fewest machines in a formed cell. Empty: 1.",
           "cells min machines,min machines per cell,minimum machines,minimum machines per cell,min cell size"),
    Column("max_machines", whole, "Most machines in a cell.",
           "cells max machines,max machines per cell,maximum machines,maximum machines per cell,max cell size"),
    Column("balance", share, "Each cell works at least this share of the average cell's hours: 0 to 1. Empty: 0.",
           "cells balance,workload balance"),
    Column("idle_cost", number, "Cost of one idle machine hour.", "cells idle cost,idle cost per hour"),
    Column("warehouse_capacity", limit, "Most volume in stock. Empty: no limit.", "warehouse,storage capacity"),
    Column("inflation", number, "Factor per period on a purchase_cost or outsourcing_cost that is one number: "
           "1.05 is 5%. Empty: 1.", "inflation factor"),
    *PLANT_SERIES,
    _of_shop("cell_area", limit, "The area of each cell that has none in Cells. Empty: no limit."),
    _of_shop("keep_surplus", flag, "yes if opening stock and orders under way may be left over at the end. Empty: no.",
             words=_YES_OR_NO),
    _of_shop("risk_weight", share, "With scenarios: how much the dearest ones count, from 0 to 1. Empty: 0."),
    _of_shop("risk_level", share_below_one, "Which those are: 0.9 means the dearest tenth."),
    _of_exports("period_length", None, "day, week, month or quarter: what orders with a due date are summed into."),
    Column("decimal_mark", None, aliases="decimal separator,decimal", is_written=False),
))
SETTINGS = Kind("Settings", "setting,parameters,general,plant,config,options,einstellungen,parameter",
                "Values for the whole plant, one in a row.", ("setting", "value"), (
    Column("setting", None, "The setting's name.", "settings,name,key,parameter,field,option,item"),
    Column("value", number, "Its value.", "values,wert"),
))
PERIODS = Kind("Periods", "period,calendar,horizon,months,weeks,perioden",
               "The periods in order. A value here replaces the one in Settings for that period.", ("period",), (
    _also(replace(PERIOD, meaning="Any label or a date, each only once."), "name,label"),
    *PLANT_SERIES,
))

HOURS = Column("hours", number, "Hours that one machine can work in one period. Required.",
               "capacity,hours per period,available hours,hours available,machine hours,capacity hours,hrs,"
               "hours per machine,capacity per period,stunden,kapazität")
PURCHASE_COST = Column("purchase_cost", number, "Price of one machine. Empty: it cannot be bought.",
                       "price,purchase price,machine price,preis,kaufpreis")
IN_DEPOT = Column("in_depot", whole, "Machines that are owned at the start and stand in no cell.",
                  "depot")
_OWNED = "owned,machines owned,on hand,count,quantity,qty,number of machines,anzahl"
OVERTIME_HOURS = _of_shop("overtime_hours", number, "Further hours that a machine may work in a period.", "overtime")
MACHINE_FACTORS = (
    _of_exports("availability", positive, "Hours and overtime are multiplied by it.", "uptime", is_share=True),
    _of_exports("efficiency", positive, "Likewise.", "performance", is_share=True),
    _of_exports("oee", positive, "Likewise, in place of those two.", is_share=True),
)
MACHINES = Kind("Machines", "machine,machine types,machine hours,work centres,work centers,resources,equipment,"
                "capacity,capacities,maschinen", "One row for each machine type.", ("machine",), (
    _also(replace(MACHINE, meaning="The machine type's name, each only once."), "name,type,id"),
    HOURS,
    Column("max_count", whole, "Most machines of this type that may be owned. Empty: no limit.", "max,maximum count"),
    PURCHASE_COST,
    Column("hourly_cost", number, "Cost of one hour of work.", "cost per hour,hourly rate,rate,stundensatz"),
    Column("overhead_cost", number, "Cost of one machine in a cell for one period.", "overhead,fixed cost"),
    Column("install_cost", number, "Cost of setting a machine up in a cell.", "installation cost,install"),
    Column("uninstall_cost", number, "Cost of taking a machine out of a cell.", "removal cost,uninstall"),
    Column("relocation_cost", number, "Cost of carrying a machine to another cell.", "relocation,move cost"),
    Column("depot_transfer_cost", number, "Cost of carrying a machine to or from the depot.", "depot cost"),
    replace(IN_DEPOT, is_written=False),
    OVERTIME_HOURS,
    _of_shop("overtime_cost", number, "Cost of one hour of overtime, on top of hourly_cost.", "overtime premium"),
    _of_shop("life", one_or_more, "Periods over which the price is written off. Empty: 1.", "useful life"),
    _of_shop("delivery_time", whole, "Periods from ordering a machine until it can work.", "delivery"),
    _of_shop("area", number, "The floor space that one machine takes. Empty: 1.", "footprint,floor space"),
    _of_shop("movable", flag, "no if a machine can never leave its cell. Empty: yes.", "moveable", words=_YES_OR_NO),
    _of_exports("owned", whole, "Machines that are owned at the start, in cells or not.",
                f"{_OWNED},machine count,no of machines"),
    _of_exports("shifts", number, "Shifts a day, if the hours are those of a shift.", "schichten"),
    _of_exports("days", number, "Working days in a period, if the hours are those of a shift or a day.",
                "working days,workdays,arbeitstage"),
    *MACHINE_FACTORS,
))
CELLS = Kind("Cells", "", "The cells in order, if they have names, areas or places. For distances, fill in x and y, or "
             "add a column for each cell, headed by its name.", ("cell",), (
    replace(CELL, meaning="Plans, pages and messages call the cell by it.", aliases=f"{CELL.aliases},cell name"),
    _of_shop("area", limit, "The floor space for its machines. Empty: the setting cell_area.", "floor space"),
    _of_shop("x", _coordinate, "Where the cell is. Ways run along the two axes, as aisles do."),
    _of_shop("y", _coordinate, "Likewise."),
), is_wide=True, is_optional=True)
DISTANCE = Column("distance", number)
APART = Kind("Apart", "keep apart", "Machine types that never share a cell.", ("machine", "apart_from"), (
    replace(MACHINE, meaning="One of the two.", aliases=f"{MACHINE.aliases},machine 1"),
    Column("apart_from", None, "The other.", "other machine,other,not beside,machine 2"),
), is_optional=True)

OPENING_BACKORDER = Column("opening_backorder", whole, "Units of a part that are overdue at the start.",
                           "backorder,backorders,backlog,opening backorders,opening backlog")
OPENING_STOCK = Column("opening_stock", whole, "Units in stock that have finished the operation; without an "
                       "operation, finished units.", "stock,inventory,opening inventory,initial stock,bestand")
SAFETY_STOCK = _of_shop("safety_stock", whole, "Finished units to hold as each period ends. The last period's is the "
                        "closing_stock, if that is empty.", "minimum stock,sicherheitsbestand")
PARTS = Kind("Parts", "part,items,products,articles,teile,artikel", "One row for each part.", ("part",), (
    _also(replace(PART, meaning="The part's name or number, each only once."), "name,id"),
    Column("backorder_cost", number, "Cost of one unit being one period late. Empty: never late.",
           "late cost,backlog cost,lateness cost"),
    Column("volume", number, "Warehouse space of one unit. Empty: 1.", "unit volume"),
    Column("intra_cell_cost", number, "Cost of moving a unit to another machine type in the same cell.",
           "intra cell move cost"),
    Column("inter_cell_cost", number, "Cost of moving a unit to another cell; at least intra_cell_cost.",
           "inter cell move cost,move cost"),
    Column("warehouse_move_cost", number, "Cost of moving a unit into or out of the warehouse."),
    Column("closing_stock", whole, "Finished units that must be in stock at the end.", "closing inventory"),
    replace(OPENING_BACKORDER, aliases="opening backorders,opening backlog", is_written=False),
    replace(OPENING_STOCK, is_written=False),
    SAFETY_STOCK,
    _of_shop("shortfall_cost", number, "Cost of one unit below the safety stock for one period. Empty: it must hold."),
    _of_shop("lost_sale_cost", number, "Cost of giving up one unit of demand. Empty: none may be given up.",
             "lost sales cost"),
    _of_shop("distance_cost", number, "Cost of carrying a unit for one unit of distance, on top of inter_cell_cost."),
))
COMPONENTS = Kind("Components", "bom,bill of materials,stückliste", "Products, which are assembled elsewhere: a row "
                  "for each part or product that goes into one. Their demand stands in Demand.",
                  ("product", "component", "quantity"), (
    Column("product", None, "The product's name.", "parent,assembly"),
    Column("component", None, "A part, or another product.", "child,part"),
    Column("quantity", whole, "Units of it in one unit of the product.", "qty,qty per,quantity per,menge"),
    Column("lead_time", whole, "Periods by which the components are needed earlier, in any one of the product's rows."),
), is_optional=True)

OUTSOURCING_COST = Column("outsourcing_cost", number, "Price of having this operation done outside, per unit. "
                          "Empty: it cannot be outsourced.", "outsource cost,outsourcing price,subcontracting cost,"
                          "subcontract cost")
ROUTE_COLUMNS = (
    Column("time", positive, "Hours for one unit on this machine type. Required with a machine.",
           "hours,hours per unit,hours per piece,hours per part,time per unit,time per piece,time per part,unit time,"
           "processing time,process time,run time,cycle time,operation time,duration,minutes,minutes per unit,"
           "min per unit,seconds,seconds per unit,zeit,stückzeit,bearbeitungszeit"),
    Column("batch_size", at_least_one, "Units that one set-up lasts for, or all. Empty: all if there is a setup_time, "
           "else 1.", "batch,lot size,losgröße", words=(("all", "all"),)),
    Column("setup_cost", number, "Cost of one set-up.", "rüstkosten,changeover cost"),
    Column("workers", number, "Workers that the machine needs while it does this operation.", "operators,crew"),
    _of_shop("setup_time", number, "Hours for one set-up.", "setup,changeover,changeover time,rüstzeit"),
    _of_exports("base_quantity", positive, "The units that the time is for. Empty: 1.", "base qty,basismenge"),
)
OPERATION_COLUMNS = (
    Column("name", None, "The operation's name, if you like.", "operation name,op name,step name"),
    Column("unit_cost", number, "Cost of doing the operation to one unit in the plant.", "cost per unit"),
    Column("holding_cost", number, "Cost of keeping a unit in stock for a period after this operation.",
           "inventory cost,storage cost"),
    OUTSOURCING_COST,
    Column("lead_time", whole, "Periods until outsourced units are back. Empty: 1.", "outsourcing lead time"),
    replace(OPENING_STOCK, is_written=False),
    _of_shop("min_order", whole, "An order to the subcontractor is billed as at least so many units.", "minimum order"),
    _of_shop("yield", positive_share, "The share of the units that come out good. Empty: 1.", is_share=True),
    _of_exports("scrap", _below_one, "The share that does not, in place of yield.", "scrap rate", is_share=True),
    _of_exports("shown_as", None, "The operation's label, where the labels do not give the order."),
)
UNIT_COLUMNS = {
    "time": _of_exports("time_unit", None, "h, min or s, for the time in this row.", "run time unit,zeiteinheit"),
    "setup_time": _of_exports("setup_time_unit", None, "Likewise for the setup_time.", "setup unit"),
}
ROUTINGS = Kind("Routings", "routing,routes,route,operations,process plans,arbeitspläne,arbeitsplan",
                "One row for each machine type that can do an operation. What belongs to the operation, from name "
                "onwards, is needed in only one of its rows.", ("part", "machine"), (
    PART,
    replace(OPERATION, meaning="Operations are done in the order of these numbers: 1, 2, 3 or 10, 20, 30."),
    replace(MACHINE, meaning="A machine type that can do it. Empty if it is always outsourced."),
    *ROUTE_COLUMNS,
    *OPERATION_COLUMNS,
    *UNIT_COLUMNS.values(),
))

DEMAND = Kind("Demand", "demands,forecast,orders,sales,bedarf,nachfrage", "Units due: a row for each part or product "
              "and a column for each period, or the three columns part, period and demand. Empty: 0.", (), (
    PART,
    replace(PERIOD, is_written=False),
    Column("demand", whole, aliases=f"{_QUANTITY},forecast,demand qty,demand quantity,bedarf", is_written=False),
    Column("every_period", whole, aliases="all periods,each period,per period,demand per period", is_written=False),
), is_wide=True)

VARYING = Kind("", "", "", (), (HOURS, OVERTIME_HOURS, PURCHASE_COST, SAFETY_STOCK, OUTSOURCING_COST))
BY_PERIOD = Kind("By period", "per period,series,time series", "Values that change: a column for each period. An "
                 "empty cell keeps the value from Machines, Parts or Routings.", ("what",), (
    Column("what", None, "hours, overtime_hours or purchase_cost of a machine type, safety_stock of a part, or "
           "outsourcing_cost of an operation.", _WHAT),
    MACHINE,
    PART,
    OPERATION,
    replace(PERIOD, is_written=False),
    Column("value", number, aliases="amount", is_written=False),
), is_wide=True)

STATES = Kind("", "", "", (), (
    _also(IN_DEPOT, _OWNED),
    Column("in_cells", whole, "Machines that stand in a cell at the start.", "in cell,cell,installed"),
    OPENING_STOCK,
    Column("on_order", whole, "Units at a subcontractor, which come back in the period.", "order,ordered"),
    OPENING_BACKORDER,
))
OPENING = Kind("Opening state", "opening,initial state,start,starting state,anfangsbestand",
               "What is there before the first period.", ("what", "quantity"), (
    Column("what", None, "in_depot or in_cells for machines; opening_stock, on_order or opening_backorder for parts.",
           _WHAT),
    replace(MACHINE, meaning="For in_depot and in_cells: the machine type."),
    CELL,
    replace(PART, meaning="For opening_stock, on_order and opening_backorder: the part."),
    replace(OPERATION, meaning="For opening_stock and on_order: the operation that is done. Empty: the last."),
    replace(PERIOD, meaning="For on_order: the period in which the units come back."),
    Column("quantity", whole, "Machines or units.", _QUANTITY),
))
RESTRICTION_ROWS = Kind("", "", "", (), (
    Column("keep_layout_until", None, "The floor stays as it is, up to and including the period.",
           "keep layout,keep floor,keep the floor,keep floor until,keep the floor until"),
    Column("buy_nothing", None, "No machine is bought; with a machine, none of that type.", "do not buy"),
    Column("pin", None, "A machine of the type stands in the cell in every period.", "pin machine"),
))
RESTRICTIONS = Kind("Restrictions", "restriction", "Decisions that are not open, if any.", ("restriction",), (
    Column("restriction", None, "keep_layout_until, buy_nothing or pin.", "what"),
    replace(MACHINE, meaning="For pin, and for buy_nothing if it is about one type."),
    replace(CELL, meaning="For pin: the cell's name or number."),
    replace(PERIOD, meaning="For keep_layout_until."),
), is_optional=True)
SCENARIO = Column("scenario", None, "The scenario's name.", "scenario name,szenario")
SCENARIOS = Kind("Scenarios", "", "Futures that one floor and fleet must serve, if there is more than one.",
                 ("scenario",), (
    _also(SCENARIO, "name"),
    Column("probability", positive, "A weight; they are scaled to add up to 1. Empty: 1.", "weight,chance"),
    Column("demand_factor", number, "All demand is multiplied by it, so 1.2 is 20% more. Empty: 1.", "factor"),
), is_optional=True)
SCENARIO_VALUES = Kind("Scenario values", "", "A scenario's own demand of a part or product, or hours of a machine "
                       "type: a column for each period. An empty cell keeps what it would be without.", ("scenario",), (
    SCENARIO,
    replace(PART, meaning="For a demand: the part or product."),
    replace(MACHINE, meaning="For hours: the machine type."),
    replace(PERIOD, is_written=False),
    Column("value", number, aliases="demand,hours", is_written=False),
    replace(DEMAND.by_name["every_period"], check=number),
), is_wide=True, is_optional=True)
COLUMNS = Kind("Columns", "column map,mapping", "What your own headers mean, where they are not understood.",
               ("column", "means"), (
    Column("table", None, "The sheet or file. Empty: all of them.", "sheet,file"),
    Column("column", None, "Your header. Empty: the row is about the sheet itself.", "header"),
    Column("means", None, f"One of our columns or tables, or {IGNORE}."),
    Column("unit", None, "Such as min, or min per 100."),
))


def _elsewhere(*advice: tuple[str, tuple[Column, ...]]) -> Kind:
    columns = (replace(one, meaning=text) for text, columns in advice for one in columns if not one.is_optional)
    return Kind("", "", "", (), tuple(columns))


# Columns that people put in the wrong table. Skipping them would drop something that was meant to count.
_CELL = ("say where machines stand at the start with rows in_cells in a table Opening state",
         (_also(CELL, "cells,in cell,in cells,current cell"),))
_BY_ROUTE = ("it belongs to an operation, so make it a column of Routings",
             (*ROUTE_COLUMNS[1:], *OPERATION_COLUMNS[1:5]))
_DEMAND = ("it belongs in the table Demand", (Column("demand", whole),))
ELSEWHERE = {
    MACHINES.name: _elsewhere(_CELL, _BY_ROUTE),
    PARTS.name: _elsewhere(_BY_ROUTE, _DEMAND),
    ROUTINGS.name: _elsewhere(
        _DEMAND,
        ("it belongs in the table Parts", tuple(replace(column, aliases="") for column in PARTS.columns[1:])),
        ("it belongs in the table Machines", tuple(replace(column, aliases="") for column in MACHINES.columns[2:])),
    ),
}
# fmt: on

KINDS = (
    SETTINGS, PERIODS, MACHINES, CELLS, APART, PARTS, ROUTINGS, COMPONENTS, DEMAND, BY_PERIOD, OPENING,
    RESTRICTIONS, SCENARIOS, SCENARIO_VALUES,
)  # fmt: skip
GUIDE = "Guide"
