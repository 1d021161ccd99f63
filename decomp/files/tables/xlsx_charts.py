"""Sketches as a spreadsheet's own charts."""

from typing import Any

from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.chart.label import DataLabelList

from decomp.files.tables.sheet import Page
from decomp.files.tables.words import escape

_EMU_A_POINT, _ROWS_A_CHART = 12_700, 19


def add_sketches(sheet: Any, page: Page) -> None:
    last = len(page.header)

    def series(row: int, name: str, ends: int) -> Any:
        x, y = (Reference(sheet, first, row + 2, first + ends - 1) for first in (last - 3, last - 1))
        drawn = Series(y, x, title=escape(name))
        drawn.smooth, drawn.marker.symbol = False, "square" if ends == 1 else "none"
        return drawn

    for position, sketch in enumerate(page.sketches):
        chart = ScatterChart(scatterStyle="lineMarker")
        chart.title, chart.legend, chart.width, chart.height = escape(sketch.title), None, 15, 9
        for axis in (chart.x_axis, chart.y_axis):
            axis.delete, axis.majorGridlines, axis.scaling.min, axis.scaling.max = True, None, -0.1, 1.1
        for row, width in sketch.lines.items():
            chart.series.append(line := series(row, "traffic", 2))
            line.graphicalProperties.line.solidFill = "E0A67C"
            line.graphicalProperties.line.width = round(0.75 * width * _EMU_A_POINT)
        for row, name in sketch.points.items():
            chart.series.append(point := series(row, name, 1))
            point.marker.size, point.marker.graphicalProperties.solidFill = 12, "2A6FB0"
            hidden = dict.fromkeys(("showVal", "showCatName", "showLegendKey", "showPercent"), False)
            point.dLbls = DataLabelList(showSerName=True, dLblPos="t", **hidden)
        sheet.add_chart(chart, f"A{len(page.rows) + 3 + position * _ROWS_A_CHART}")
