// overwrite forgets all earlier shocks. A measurement error and a known path change nothing.
var x y;
varexo e u;
model;
x = 0.5*x(-1) + e;
y = x + u;
end;
varobs y;
shocks; var e = 1; var u = 4; corr e, u = 0.5; end;
shocks(overwrite);
var u; stderr 0.3;
var y; stderr 2;
var e; periods 1:2 4; values 0.5 (1/3);
end;
stoch_simul(order=1);
