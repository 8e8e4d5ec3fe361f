// The block only sets parameters, and stands after stoch_simul.
var p x;
varexo e;
parameters theta kappa;
theta = 0.75;
model(linear);
p = 0.99*p(+1) + kappa*x;
x = 0.7*x(-1) + e;
end;
shocks; var e = 1; end;
stoch_simul(order=1);
steady_state_model;
kappa = (1 - theta)*(1 - 0.99*theta)/theta;
end;
