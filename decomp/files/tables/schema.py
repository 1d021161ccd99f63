"""The tables of a plant and their columns: what reader, writer and the template's guide have in common."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from decomp.files.tables.words import fold
from decomp.plant.values import at_least_one, format_version, limit, number, positive, share, whole


@dataclass(frozen=True)
class Column:
    name: str
    check: Callable[[object], Any] | None  # None for text
    meaning: str = ""
    aliases: str = ""  # other headers, between commas
    is_written: bool = True  # the others are a second place for a value, and only read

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


# fmt: off
PART = _key("part", "The part's name or number.", "part,item,product,article,sku,material,job,teil,teile,artikel", "pn")
MACHINE = _key("machine", "The machine type.", "machine,work centre,work center,resource,equipment,maschine",
               "workstation,machine group,maschinentyp,arbeitsplatz")
PERIOD = _key("period", "The period's label.", "period,month,week,quarter,year,date,periode,monat,woche",
              "datum,due,due date,arrives,arrival,arrival period,bucket")
OPERATION = _key("operation", "The operation's number, as in the routings.", "operation,op,step,seq,sequence",
                 "arbeitsgang,vorgang,avo,operation sequence,op seq")
CELL = Column("cell", at_least_one, "For in_cells: the cell's number, from 1.", "cell no,cell number,zelle")
_WHAT = "kind,type,field,state,entry"
_QUANTITY = "quantity,qty,units,amount,pieces,pcs,value,count,menge,anzahl"

PLANT_SERIES = (
    Column("purchase_budget", limit, "Most that may be spent on machines in a period. Empty: no limit.",
           "machine budget,investment budget,capex budget"),
    Column("labour_hours", limit, "Worker hours available in a period. Empty: no limit.", "labor hours,labour,labor"),
    Column("forming_cost", number, "Cost of one cell for one period.", "cell forming cost,cell cost"),
    Column("forming_budget", limit, "Most that cells may cost in a period. Empty: no limit.",
           "cell forming budget,cell budget"),
)
SETTING_ROWS = Kind("Settings", "", "", (), (
    Column("format", format_version, "The version of this layout. Leave it at 1."),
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
                  "depot,owned,machines owned,on hand,count,quantity,qty,number of machines,anzahl")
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
))

OPENING_BACKORDER = Column("opening_backorder", whole, "Units of a part that are overdue at the start.",
                           "backorder,backorders,backlog,opening backorders,opening backlog")
OPENING_STOCK = Column("opening_stock", whole, "Units in stock that have finished the operation; without an "
                       "operation, finished units.", "stock,inventory,opening inventory,initial stock,bestand")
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
))

OUTSOURCING_COST = Column("outsourcing_cost", number, "Price of having this operation done outside, per unit. "
                          "Empty: it cannot be outsourced.", "outsource cost,outsourcing price,subcontracting cost,"
                          "subcontract cost")
ROUTE_COLUMNS = (
    Column("time", positive, "Hours for one unit on this machine type. Required with a machine.",
           "hours,hours per unit,hours per piece,hours per part,time per unit,time per piece,time per part,unit time,"
           "processing time,process time,run time,cycle time,operation time,duration,minutes,minutes per unit,"
           "min per unit,seconds,seconds per unit,zeit,stückzeit,bearbeitungszeit"),
    Column("batch_size", at_least_one, "Units that one set-up lasts for. Empty: 1.", "batch,lot size,losgröße"),
    Column("setup_cost", number, "Cost of one set-up.", "rüstkosten,changeover cost"),
    Column("workers", number, "Workers that the machine needs while it does this operation.", "operators,crew"),
)
OPERATION_COLUMNS = (
    Column("name", None, "The operation's name, if you like.", "operation name,op name,step name"),
    Column("unit_cost", number, "Cost of doing the operation to one unit in the plant.", "cost per unit"),
    Column("holding_cost", number, "Cost of keeping a unit in stock for a period after this operation.",
           "inventory cost,storage cost"),
    OUTSOURCING_COST,
    Column("lead_time", whole, "Periods until outsourced units are back. Empty: 1.", "outsourcing lead time"),
    replace(OPENING_STOCK, is_written=False),
)
ROUTINGS = Kind("Routings", "routing,routes,route,operations,process plans,arbeitspläne,arbeitsplan",
                "One row for each machine type that can do an operation. What belongs to the operation, from name "
                "onwards, is needed in only one of its rows.", ("part", "machine"), (
    PART,
    replace(OPERATION, meaning="Operations are done in the order of these numbers: 1, 2, 3 or 10, 20, 30."),
    replace(MACHINE, meaning="A machine type that can do it. Empty if it is always outsourced."),
    *ROUTE_COLUMNS,
    *OPERATION_COLUMNS,
))

DEMAND = Kind("Demand", "demands,forecast,orders,sales,bedarf,nachfrage", "Units due: a row for each part and a column "
              "for each period, or the three columns part, period and demand. Empty: 0.", (), (
    PART,
    replace(PERIOD, is_written=False),
    Column("demand", whole, aliases=f"{_QUANTITY},forecast,demand qty,demand quantity,bedarf", is_written=False),
    Column("every_period", whole, aliases="all periods,each period,per period,demand per period", is_written=False),
), is_wide=True)

VARYING = Kind("", "", "", (), (HOURS, PURCHASE_COST, OUTSOURCING_COST))
BY_PERIOD = Kind("By period", "per period,series,time series", "Hours and prices that change: a column for each "
                 "period. An empty cell keeps the value from Machines or Routings.", ("what",), (
    Column("what", None, "hours or purchase_cost of a machine type, or outsourcing_cost of an operation.", _WHAT),
    MACHINE,
    PART,
    OPERATION,
    replace(PERIOD, is_written=False),
    Column("value", number, aliases="amount", is_written=False),
), is_wide=True)

STATES = Kind("", "", "", (), (
    IN_DEPOT,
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


def _elsewhere(*advice: tuple[str, tuple[Column, ...]]) -> Kind:
    return Kind("", "", "", (), tuple(replace(column, meaning=text) for text, columns in advice for column in columns))


# Columns that people put in the wrong table. Skipping them would drop something that was meant to count.
_CELL = ("say where machines stand at the start with rows in_cells in a table Opening state",
         (_also(CELL, "cells,in cell,in cells,current cell"),))
_BY_ROUTE = ("it belongs to an operation, so make it a column of Routings",
             (*ROUTE_COLUMNS[1:], *OPERATION_COLUMNS[1:-1]))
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

KINDS = (SETTINGS, PERIODS, MACHINES, PARTS, ROUTINGS, DEMAND, BY_PERIOD, OPENING)
GUIDE = "Guide"
