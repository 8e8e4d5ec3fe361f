// The [static] equation picks one of many steady states.
var b c a;
varexo e;
model;
c = 1 + 0.04*b(-1) + a - (b - b(-1));
a = 0.5*a(-1) + e;
[dynamic] c = c(+1);
[static, name='debt'] b = 2;
end;
initval; b = 1; c = 1; end;
shocks; var e; stderr 0.1; end;
stoch_simul(order=1);
