// Hansen (1985), indivisible labour
// Written by saddlepath. All variables are in levels.

var c i y n k r productivity z;
varexo eps_z;
parameters theta delta beta psi A;

A = 2.5846153846153834; // so that n = 1/3
theta = 0.36;
delta = 0.025;
psi = 0.95;
beta = 1/1.01;

model;
[name='the condition for n']
A = (1 - theta)*k(-1)^theta*n^(-theta)*exp(z)/c;
[name='the Euler equation for k']
1/c = beta*(theta*k^(theta - 1)*n(+1)^(1 - theta)*exp(z(+1)) + 1 - delta)/c(+1);
c + i = y;
k = (1 - delta)*k(-1) + i;
y = exp(z)*k(-1)^theta*n^(1 - theta);
r = theta*y/k(-1) + 1 - delta;
productivity = y/n;
z = psi*z(-1) + eps_z;
end;

// The steady state.
initval;
c = 0.918683530311021;
i = 0.318005837415353;
y = 1.236689367726374;
n = 0.3333333333333333;
k = 12.720233496614119;
r = 1.0100000000000002;
productivity = 3.710068103179122;
z = 0;
end;

shocks;
var eps_z; stderr 0.00712;
end;

steady;
check;
stoch_simul(order=1, irf=40, nograph);
