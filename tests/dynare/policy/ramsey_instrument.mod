@#include "calvo.inc"
// The planner is less patient than households, and so does not choose zero inflation.
initval; r = 1.01; end;
steady_state_model;
infl = beta*r;
pstar = ((1 - theta*infl^(epsi - 1))/(1 - theta))^(1/(1 - epsi));
spread = (1 - theta)*pstar^(-epsi)/(1 - theta*infl^epsi);
x2 = 1/(1 - beta*theta*infl^(epsi - 1));
x1 = pstar*x2*(epsi - 1)/epsi;
n = (x1*(1 - beta*theta*infl^epsi)*spread)^(1/(1 + phi));
c = n/spread;
dpi = log(infl);
end;
planner_objective log(c) - n^(1 + phi)/(1 + phi);
ramsey_model(planner_discount=0.95, instruments=(r));
steady(tolf=1e-13);
stoch_simul(order=2, irf=0, nograph);
evaluate_planner_objective;
