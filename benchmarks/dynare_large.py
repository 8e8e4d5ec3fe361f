"""A generated model of 150 variables, against Dynare: the whole process, and solving again.

Fifteen economies of ten variables each trade one bond, and their productivity spills over.
Both programs start from the same rough initval, and solve at first order.
"""

import json
import tempfile
from pathlib import Path

from timing import SADDLEPATH, octave, process_seconds, run, seconds, show

import saddlepath as sp

MODEL = """
@#define N = 15
parameters alpha beta delta psi habit phi rho spill premium;
alpha = 0.33; beta = 0.99; delta = 0.025; psi = 1.8; habit = 0.5; phi = 2;
rho = 0.9; spill = 0.04; premium = 0.01;
@#for j in 1:N
var y@{j} c@{j} i@{j} k@{j} n@{j} q@{j} m@{j} b@{j} r@{j} a@{j};
varexo e@{j};
@#endfor
model;
@#for j in 1:N
@#define next = mod(j, N) + 1
y@{j} = exp(a@{j})*k@{j}(-1)^alpha*n@{j}^(1 - alpha);
m@{j} = 1/(c@{j} - habit*c@{j}(-1));
(psi + @{j/20})/(1 - n@{j}) = m@{j}*(1 - alpha)*y@{j}/n@{j};
k@{j} = (1 - delta)*k@{j}(-1) + i@{j} - phi/2*(i@{j}/k@{j}(-1) - delta)^2*k@{j}(-1);
q@{j}*(1 - phi*(i@{j}/k@{j}(-1) - delta)) = 1;
m@{j}*q@{j} = beta*m@{j}(+1)*(alpha*y@{j}(+1)/k@{j} + (1 - delta)*q@{j}(+1));
m@{j} = beta*r@{j}*m@{j}(+1);
r@{j} = 1/beta - premium*(exp(b@{j} - b@{next}/2) - 1);
c@{j} + i@{j} + b@{j} = y@{j} + r@{j}(-1)*b@{j}(-1);
a@{j} = rho*a@{j}(-1) + spill*a@{next}(-1) + e@{j};
@#endfor
end;
initval;
@#for j in 1:N
y@{j} = 1.2; c@{j} = 0.9; i@{j} = 0.3; k@{j} = 12; n@{j} = 0.4; q@{j} = 1; m@{j} = 2; r@{j} = 1.01;
@#endfor
end;
shocks;
@#for j in 1:N
var e@{j}; stderr 0.01;
@#endfor
end;
steady(tolf=1e-10);
stoch_simul(order=1, irf=0, nomoments, noprint);
"""
RESOLVE = """
dynare large nolog;
printf('impact %.15g\\n', oo_.dr.ghu(oo_.dr.inv_order_var(1), 1));
for run = 1:21
    set_param_value('alpha', 0.33 + run/2000);
    started = tic; [dr, info] = resol(0, M_, options_, oo_); times(run) = toc(started);
    assert(info(1) == 0);
end
printf('resol %.6g\\n', median(times));
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.mod")
        path.write_text(MODEL)
        solve = [SADDLEPATH, "solve", path.name, "--json"]
        dynare = octave(RESOLVE, folder)
        impact = json.loads(run(solve, folder))["rule"]["y1"]["e1"]
        assert abs(impact / dynare["impact"] - 1) < 1e-6, (impact, dynare)

        ours = process_seconds(solve, 3, folder)
        theirs = process_seconds(["octave-cli", "--eval", "dynare large nolog"], 3, folder)
        model = sp.load(path)
        sp.solve(model)
        again = seconds(lambda i: sp.solve(model.with_parameters(alpha=0.33 + (i + 1) / 2000)), 21)

    show("150 variables, whole process", ours, "s")
    show("  Dynare", theirs, "s")
    show("  ratio", ours / theirs, target="at most 2")
    show("Solving again with another capital share", 1000 * again, "ms")
    show("  Dynare's resol", 1000 * dynare["resol"], "ms")
    show("  ratio", again / dynare["resol"], target="under 1")


if __name__ == "__main__":
    main()
