"""Maps, charge profiles and sliders in one colour-blind-safe theme. Needs the ``plots`` extra."""

from bevlib.extras import require

for _module in ("matplotlib", "plotly"):
    require(_module, "plots")

from bevlib.plots.charge import charge_plot
from bevlib.plots.maps import flow_map
from bevlib.plots.sliders import alpha_slider, budget_slider
from bevlib.plots.theme import COLORS, PALETTE, use_theme

__all__ = ["COLORS", "PALETTE", "alpha_slider", "budget_slider", "charge_plot", "flow_map", "use_theme"]
