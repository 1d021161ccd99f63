"""Colours that mean the same on the page and in the plots."""

COLOURS = {
    "ink": "#1d2733",
    "muted": "#5a6675",
    "rule": "#d9dee5",
    "wash": "#f3f5f8",
    "made": "#2a6fb0",
    "load": "#b9d5ee",
    "bought_in": "#e09f3e",
    "sent_out": "#a995d6",
    "stock": "#3a9679",
    "from_stock": "#a9d6c6",
    "late": "#c0392b",
    "flow": "#c8651b",
}
