// Brock and Mirman (1972)
// Written by saddlepath. All variables are in levels.

var c k z;
varexo eps_z;
parameters alpha beta;

alpha = 0.3;
beta = 0.95;

model;
[name='the Euler equation for k']
1/c = beta*alpha*k^(alpha - 1)*exp(z(+1))/c(+1);
c + k = exp(z)*k(-1)^alpha;
z = 0.9*z(-1) + eps_z;
end;

// The steady state.
initval;
c = 0.4175111946778551;
k = 0.1664205461303338;
z = 0;
end;

shocks;
var eps_z; stderr 0.02;
end;

steady;
check;
stoch_simul(order=1, irf=40, nograph);
