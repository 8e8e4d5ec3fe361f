"""Hansen's model against Dynare: solving again after a change, and the whole process.

Both sides find the steady state and calibrate A. Dynare is given them in closed form, and the
optimality conditions too; saddlepath has only the planner's problem.
"""

import tempfile
from pathlib import Path

from timing import SADDLEPATH, octave, process_seconds, seconds, show

import saddlepath as sp

MODEL = """
var c i y n k r productivity z;
varexo e;
parameters theta delta beta psi A;
theta = 0.36; delta = 0.025; beta = 1/1.01; psi = 0.95;
model;
  1/c = beta*r(+1)/c(+1);
  A*c = (1 - theta)*productivity;
  c + i = y;
  k = (1 - delta)*k(-1) + i;
  y = exp(z)*k(-1)^theta*n^(1 - theta);
  r = theta*y/k(-1) + 1 - delta;
  productivity = y/n;
  z = psi*z(-1) + e;
end;
steady_state_model;
  z = 0; n = 1/3; r = 1/beta;
  k = n*(theta/(r - 1 + delta))^(1/(1 - theta));
  y = k^theta*n^(1 - theta); i = delta*k; c = y - i;
  productivity = y/n; A = (1 - theta)*productivity/c;
end;
shocks; var e; stderr 0.00712; end;
stoch_simul(order=1, irf=0, nomoments, nograph);
"""
RESOLVE = """
dynare hansen nolog;
printf('impact %.15g\\n', oo_.dr.ghu(oo_.dr.inv_order_var(3)));
for run = 1:301
    set_param_value('theta', 0.3 + run/3000);
    started = tic; [dr, info] = resol(0, M_, options_, oo_); times(run) = toc(started);
    assert(info(1) == 0);
end
printf('resol %.6g\\n', median(times));
"""


def main():
    model = sp.load("hansen")
    impact = sp.solve(model, "linear", levels=True).rule["y"]["z"]

    def again(method):
        return seconds(lambda i: sp.solve(model.with_parameters(theta=0.3 + i / 3000), method), 301)

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "hansen.mod").write_text(MODEL)
        dynare = octave(RESOLVE, folder)
        assert abs(impact / dynare["impact"] - 1) < 1e-9, (impact, dynare)
        linear = again("linear")
        ours = process_seconds([SADDLEPATH, "solve", "hansen", "--method", "linear"])
        theirs = process_seconds(["octave-cli", "--eval", "dynare hansen nolog"], cwd=folder)

    show("Hansen, solving again with steady state and calibration", 1000 * linear, "ms")
    show("  Dynare's resol", 1000 * dynare["resol"], "ms")
    show("  times as fast", dynare["resol"] / linear, target="at least 6")
    show("The same to the second order", 1000 * again("second-order"), "ms")
    show("Whole process", ours, "s")
    show("  Dynare", theirs, "s")
    show("  ratio", ours / theirs, target="at most 1.5")


if __name__ == "__main__":
    main()
