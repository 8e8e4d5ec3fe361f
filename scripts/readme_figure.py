"""Draws docs/figure.png, for the README: Hansen's economy solved, shocked, and beside the data."""

from pathlib import Path

from matplotlib.figure import Figure

import saddlepath as sp

model = sp.load("hansen")
figure = Figure((9.8, 2.9))
figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.1)
policy, response, data = figure.subplots(1, 3)

sp.solve(model.with_grid(k=60), "time-iteration").plot("linear", names="i", ax=policy)
policy.set_title("Investment: global and linear", loc="left", fontsize=9.5)

sp.irf(model).plot(names="k", ax=response)
response.set_title("Capital after a productivity shock", loc="left", fontsize=9.5)
response.get_legend().remove()

sp.compare(model, "us").plot("var", names="y", ax=data)
data.set_title("Output in a VAR: model and US data", loc="left", fontsize=9.5)

figure.savefig(Path(__file__).parents[1] / "docs" / "figure.png", dpi=150)
