// A Ramsey planner, with a distorted steady state, learns of a shock to come.
var pi x;
varexo u;
parameters beta;
beta = 0.99;
model;
pi = beta*pi(+1) + 0.1*x + 0.05*x^2 + u;
end;
planner_objective pi^2 + 0.25*(x - 0.1)^2;
ramsey_model(planner_discount=0.99);
steady(tolf=1e-13);
shocks; var u; periods 3:4; values 0.05; end;
perfect_foresight_setup(periods=20);
perfect_foresight_solver(tolf=1e-12, tolx=1e-12);
