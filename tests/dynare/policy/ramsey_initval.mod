@#include "calvo.inc"
initval; c = 0.9; n = 0.9; r = 1.02; infl = 1.005; pstar = 1; spread = 1; x1 = 3; x2 = 4; end;
planner_objective log(c) - n^(1 + phi)/(1 + phi);
ramsey_model(planner_discount=beta);
stoch_simul(order=1, irf=10, nograph, conditional_variance_decomposition=[1 4:5]);
evaluate_planner_objective;
