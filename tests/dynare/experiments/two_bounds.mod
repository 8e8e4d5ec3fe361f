// A floor and a ceiling, in a model with a unit root.
var x pi i p q;
varexo d;
model;
x = x(+1) - (i - pi(+1) - 1 - d);
pi = 0.99*pi(+1) + 0.05*x;
[mcp = 'i > 0']
i = 1 + 1.5*pi + 0.25*x;
p = p(-1) + pi;
[mcp = 'q < 2.5']
q = 0.5*q(-1) - x;
end;
initval; i = 1; end;
steady;
shocks; var d; periods 1:4; values -1.8; end;
perfect_foresight_setup(periods=20);
perfect_foresight_solver(lmmcp, tolf=1e-12, tolx=1e-12);
