// steady leaves the last value of a homotopy, and change_type makes a parameter a variable.
var y;
varexo e;
parameters a b;
change_type(var) b;
a = 1;
model;
y = a + 0.5*y(-1) + e;
b = y^2;
end;
initval; y = 2; b = 4; end;
homotopy_setup; a, 1, 3; end;
steady(homotopy_mode=1, homotopy_steps=2, tolf=1e-13);
shocks; var e = 0.01; end;
stoch_simul(order=1);
