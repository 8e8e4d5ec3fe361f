// Growth with productivity shocks and a choice of hours
// Written by saddlepath. All variables are in levels.
// z is the AR(1) with the moments of the shock in the model file.

var c k n z;
varexo eps_z;
parameters alpha beta phi;

alpha = 0.3;
beta = 0.6;
phi = 1;

model;
[name='the Euler equation for k']
1/c = beta*alpha*k^(alpha - 1)*n(+1)^(1 - alpha)*exp(z(+1))/c(+1);
[name='the condition for n']
n^phi = (1 - alpha)*n^(-alpha)*k(-1)^alpha*exp(z)/c;
c + k = exp(z)*k(-1)^alpha*n^(1 - alpha);
z = 0.5999999999999999*z(-1) + eps_z;
end;

// The steady state.
initval;
c = 0.36331808784367603;
k = 0.07975275099007523;
n = 0.9239364353597956;
z = 0;
end;

shocks;
var eps_z; stderr 0.11313708498984762;
end;

steady;
check;
stoch_simul(order=1, irf=40, nograph);
