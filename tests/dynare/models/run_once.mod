// Assignments run once, in order. Nothing computed earlier is updated.
var y z;
varexo e;
parameters rho half size unused late;
rho = 0.9;
half = rho/2;
size = 0.02;
shocks; var e; stderr size; end;
rho = 0.6;
size = 5;
late = rho/4;
model;
y = rho*y(-1) + size*e;
z = half*z(-1) + late*y;
end;
stoch_simul(order=1);
rho = 0.1;
shocks; var e; stderr 9; end;
stoch_simul(order=2, irf=3);
