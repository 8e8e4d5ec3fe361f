"""A transition of 100 variables over 400 periods, against Dynare's solver, both warm.

Ten of the economies of dynare_large.py learn of a lasting shock, and of others to come.
Dynare's time is that of perfect_foresight_solver alone. Ours is all of `path`.
Dynare keeps its default tolerance, and saddlepath goes on to rounding error.
"""

import tempfile
import tracemalloc
import warnings
from pathlib import Path

from dynare_large import MODEL
from timing import octave, seconds, show

import saddlepath as sp

EXPERIMENT = """
endval; e1 = 0.005; end;
steady(tolf=1e-10);
shocks;
@#for j in 2:N
var e@{j}; periods @{j}:@{j + 3}; values @{0.03 - j/200};
@#endfor
end;
perfect_foresight_setup(periods=@{T});
perfect_foresight_solver(noprint);
"""
AGAIN = """
dynare transition -DT=20 nolog;
options_.periods = 400;
perfect_foresight_setup;
started = tic; perfect_foresight_solver; printf('solver %.6g\\n', toc(started));
assert(oo_.deterministic_simulation.status == 1);
printf('impact %.15g\\n', oo_.endo_simul(1, 2));
"""


def measured(path, periods):
    """The first output, the warm time, and the most memory in use."""
    model = sp.load(path, macros={"T": periods}, run=1)
    first = sp.path(model)["y1"][0]
    time = seconds(lambda _: sp.path(model), 3)
    tracemalloc.start()
    sp.path(model)
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return first, time, memory


def main():
    warnings.simplefilter("ignore", sp.SaddlepathWarning)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "transition.mod")
        path.write_text(MODEL.replace("N = 15", "N = 10").split("stoch_simul")[0] + EXPERIMENT)
        dynare = octave(AGAIN, folder)
        first, time, memory = measured(path, 400)
        assert abs(first / dynare["impact"] - 1) < 1e-5, (first, dynare)
        _, long_time, long_memory = measured(path, 1600)

    show("100 variables over 400 periods", time, "s")
    show("  Dynare's solver", dynare["solver"], "s")
    show("  times as fast", dynare["solver"] / time, target="at least 3")
    show("  memory", memory / 2**20, "MiB")
    show("Four times the periods: ratio of times", long_time / time, target="about 4")
    show("  ratio of memory", long_memory / memory, target="about 4")


if __name__ == "__main__":
    main()
