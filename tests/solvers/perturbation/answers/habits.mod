// Habits and adjustment costs, with welfare as a variable.
var c k y lambda z g W;
varexo ez eg;
parameters alpha beta delta h phi scale;
alpha = 0.36; beta = 0.99; delta = 0.025; h = 0.6; phi = 2; scale = 2;
model;
  lambda = (c - h*c(-1))^(-2) - beta*h*(c(+1) - h*c)^(-2);
  lambda*(1 + phi*(k/k(-1) - 1))
    = beta*lambda(+1)*(alpha*y(+1)/k + 1 - delta + phi/2*((k(+1)/k)^2 - 1));
  y = scale*exp(z)*k(-1)^alpha;
  c + k + phi/2*(k/k(-1) - 1)^phi*k(-1) = y*(1 - g) + (1 - delta)*k(-1);
  z = 0.95*z(-1) + ez;
  g = 0.02 + 0.9*g(-1) + eg;
  W = -100/(c - h*c(-1)) + beta*W(+1);
end;
steady_state_model;
  z = 0; g = 0.2; k = (scale*alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
  y = scale*k^alpha; c = y*(1 - g) - delta*k;
  lambda = (1 - beta*h)*(c*(1 - h))^(-2); W = -100/(c*(1 - h))/(1 - beta);
end;
shocks;
  var ez; stderr 0.01; var eg; stderr 0.005;
end;
stoch_simul(order=2, irf=10);
