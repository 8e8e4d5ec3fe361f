// A unit root in the price level, complex roots, a shock with no variance, and a constant.
var x pi i p v d still;
varexo ev idle ed;
parameters beta kappa phi;
beta = 0.99; kappa = 0.1; phi = 1.5;
model(linear);
  x = 0.6*x(+1) + 0.4*x(-1) - (i - pi(+1)) + d;
  pi = beta*pi(+1) + kappa*x + idle;
  i = 0.7*i(-1) + 0.3*phi*pi + v;
  p = p(-1) + pi;
  v = 0.999*v(-1) + ev;
  d = 1.7*d(-1) - 0.9*d(-2) + ed;
  still = p - p(-1) - pi;
end;
shocks;
  var ev; stderr 0.001; var ed; stderr 0.004;
end;
stoch_simul(order=1, irf=10);
