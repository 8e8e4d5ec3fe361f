// Two OccBin constraints in a nonlinear model. One has no relax condition.
var c b y mu r;
varexo e u;
parameters limit;
limit = 1;
model;
c = y + b - r*b(-1);
1/c = 0.945*r(+1)/c(+1) + mu;
log(y) = 0.9*log(y(-1)) + e;
[name='debt', relax='slack']
b = limit*y + u;
[name='debt', bind='slack']
mu = 0;
[name='rate', relax='dear']
r = 1.05;
[name='rate', bind='dear']
r = 1.05 + 0.05*(0.99 - y);
end;
occbin_constraints;
name 'slack'; bind mu < 0; relax b > limit*y;
name 'dear'; bind y < 0.99*steady_state(y);
end;
steady_state_model; y = 1; r = 1.05; b = limit; c = 1 - 0.05*b; mu = (1 - 0.945*r)/c; end;
shocks(surprise);
var e; periods 2 8:9; values 0.03 -0.025;
var u; periods 15; values -0.01;
end;
occbin_setup(simul_periods=25);
occbin_solver;
