// Three-equation New Keynesian model
// Written by saddlepath. All variables are in levels.

var x pi i v;
varexo eps_v;
parameters beta kappa phi;

beta = 0.99;
kappa = 0.1;
phi = 1.5;

model;
x = x(+1) - (i - pi(+1));
pi = beta*pi(+1) + kappa*x;
i = phi*pi + v;
v = 0.5*v(-1) + eps_v;
end;

// The steady state.
initval;
x = 0;
pi = 0;
i = 0;
v = 0;
end;

shocks;
var eps_v; stderr 0.0025;
end;

steady;
check;
stoch_simul(order=1, irf=40, nograph);
