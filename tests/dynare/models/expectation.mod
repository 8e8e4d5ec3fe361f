// Prices are set on what was known one and two periods before.
var m p y;
varexo e;
model;
m = 0.2 + 0.8*m(-1) + e;
p = 0.5*EXPECTATION(-1)(m + 0.1*y(+1)) + 0.5*EXPECTATION(-2)(m^2);
y = m - p;
end;
steady_state_model; m = 1; p = 1; y = 0; end;
shocks; var e; stderr 0.1; end;
stoch_simul(order=2);
