@#include "calvo.inc"
steady_state_model;
r = 1/beta;
infl = beta*r;
pstar = ((1 - theta*infl^(epsi - 1))/(1 - theta))^(1/(1 - epsi));
spread = (1 - theta)*pstar^(-epsi)/(1 - theta*infl^epsi);
x2 = 1/(1 - beta*theta*infl^(epsi - 1));
x1 = pstar*x2*(epsi - 1)/epsi;
n = (x1*(1 - beta*theta*infl^epsi)*spread)^(1/(1 + phi));
c = n/spread;
dpi = log(infl);
end;
planner_objective dpi^2 + 0.1*gap^2;
discretionary_policy(instruments=(r), planner_discount=beta, irf=10, nograph, discretionary_tol=1e-13);
