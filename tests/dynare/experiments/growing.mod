// No steady state: vectors give a growing path, and the ends are taken as written.
var c k y;
varexo a;
parameters alpha beta g;
predetermined_variables k;
alpha = 0.3; beta = 0.95; g = 0.03;
model;
y = k^alpha*a^(1 - alpha);
k(+1) = y + 0.9*k - c;
c(+1)/c = beta*(alpha*y(+1)/k(+1) + 0.9)*(a(+1)/a(-1))^0.1;
end;
initval; a = 1; k = 1.2; y = 1; c = 0.8; end;
trend = cumprod((1 + g)*ones(20, 1));
shocks; var a; periods 1:20; values (trend); end;
endval; a = (1 + g)^21; k = 2*a; y = 1.2*a; c = y - 0.13*k; end;
simul(periods=20, tolf=1e-12, tolx=1e-12);
