// Capital is dated at the start of the period, and results are in logs.
var c k a;
varexo e;
predetermined_variables k;
parameters alpha beta;
alpha = 0.3; beta = 0.95;
model;
c + k(+1) + (k(+1) - k)^2 = a*k^alpha + 0.9*k;
1/c = beta/c(+1)*(alpha*a(+1)*k(+1)^(alpha - 1) + 0.9 + 0.1*(k(+2) - k(+1)));
log(a) = 0.8*log(a(-1)) + e;
end;
initval; a = 1; k = 2.5; c = k^alpha - 0.1*k; end;
steady(tolf=1e-13);
shocks; var e; stderr 0.02; end;
stoch_simul(order=1, loglinear, irf=20) c k;
