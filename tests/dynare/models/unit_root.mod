// The price level has a unit root, and stays where initval puts it.
var p inflation real;
varexo e;
model;
inflation = 0.6*inflation(-1) + e;
p = p(-1) + inflation;
real = p - p(-2);
end;
initval; p = 3; end;
shocks; var e; stderr 0.01; end;
stoch_simul(order=1);
