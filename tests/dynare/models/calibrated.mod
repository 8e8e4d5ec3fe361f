// calibrated_steadystate.m sets psi and kbar, and finds hours with a root finder.
var y c k n;
varexo e;
parameters alpha beta delta gy psi kbar;
alpha = 0.3; beta = 0.98; delta = 0.05; gy = 0.2;
model;
1/c = beta/c(+1)*(alpha*y(+1)/k + 1 - delta);
psi/(1 - n) = (1 - alpha)*y/n/c^2;
c + k + (k - kbar)^2 = (1 - gy)*y + (1 - delta)*k(-1);
y = exp(e)*k(-1)^alpha*n^(1 - alpha);
end;
steady;
shocks; var e; stderr 0.01*kbar/y; end;
stoch_simul(order=1);
