// Shocks take their means from initval, and then from endval.
var y x;
varexo a b;
varexo_det tax;
model;
y = 0.5*y(-1) + a*b^2*(1 - tax);
x = y/STEADY_STATE(y) + a(+1);
end;
initval; a = 1; b = 2; tax = 0.25; y = 6; x = 2; end;
steady;
endval; a = 2*a; y = 2*y; x = 3; end;
steady;
shocks; var a = 0.01; var b = 0.04; end;
stoch_simul(order=1);
