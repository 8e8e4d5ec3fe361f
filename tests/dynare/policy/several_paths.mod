// Under discretion, this economy's optimality conditions have more than one stable solution.
var y i pi cpi q p;
varexo demand cost premium;
parameters beta kappa;
beta = 0.98;
model(linear);
y = y(+1) - (i - pi(+1)) + demand;
pi = beta*pi(+1) + kappa*y + cost + 0.2*cost(-1);
q = q(+1) - 0.7*(i - pi(+1)) + premium;
cpi = pi + 0.5*(q - q(-1));
p = p(-1) + pi;
end;
steady_state_model; kappa = 0.3; end;
shocks; var demand = 1; var cost = 1; var premium = 1; end;
planner_objective cpi^2 + kappa*y^2;
discretionary_policy(instruments=(i), planner_discount=beta, irf=10, nograph, discretionary_tol=1e-13);
