// A linear model with constants, and no starting values.
var p x r;
varexo e;
parameters kappa;
kappa = 0.1;
model(linear);
p = 0.99*p(+1) + kappa*x;
x = x(+1) - (r - p(+1) - 1);
r = 0.5*r(-1) + 0.5*(2 + 1.5*(p - 1)) + e;
end;
shocks; var e = 0.25^2; end;
stoch_simul(irf=0, hp_filter=100);
