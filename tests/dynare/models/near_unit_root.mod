// A root of up to 1 + 1e-6 counts as stable.
var x y;
varexo e;
model(linear);
x = 1.0000005*x(-1) + e;
y = 0.5*y(-1) + e;
end;
shocks; var e = 1; end;
stoch_simul;
