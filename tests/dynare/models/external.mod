// external_steadystate.m sets no parameter, and picks the upper of two steady states.
var x y;
varexo e;
parameters a;
a = 4;
model;
x^2 = a + y;
y = 0.5*y(-1) + e;
end;
initval; x = -1; end;
shocks; var e = 0.01; end;
stoch_simul(order=1);
