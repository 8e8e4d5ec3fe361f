// Leads and lags beyond one, on shocks too, to second order.
var a q s;
varexo e news;
model;
a = 0.5*a(-1) + 0.2*a(-3) + e + news(-8);
q = 0.4*q(+2) + exp(a(+3))*exp(a(+1)) + exp(e(+2));
s = a(-2)*a(+2) + exp(news(-1)) + e(+1)^2;
end;
steady_state_model; a = 0; q = 2/0.6; s = 1; end;
shocks; var e; stderr 0.1; var news; stderr 0.05; end;
stoch_simul(order=2);
