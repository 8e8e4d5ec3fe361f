// Calvo prices with a shock to the markup, and no rule for the interest rate.
var c n r infl pstar spread x1 x2 a m gap dpi;
varexo ea em;
parameters beta theta epsi phi;
beta = 0.99; theta = 0.75; epsi = 6; phi = 1;
model;
1/c = beta*r/(c(+1)*infl(+1));
c*spread = exp(a)*n;
1 = theta*infl^(epsi - 1) + (1 - theta)*pstar^(1 - epsi);
spread = (1 - theta)*pstar^(-epsi) + theta*infl^epsi*spread(-1);
pstar = epsi/(epsi - 1)*x1/x2;
x1 = c*n^phi*exp(m - a) + beta*theta*infl(+1)^epsi*x1(+1);
x2 = 1 + beta*theta*infl(+1)^(epsi - 1)*x2(+1);
a = 0.9*a(-1) + ea;
m = 0.5*m(-1) + em;
gap = log(c/STEADY_STATE(c)) - a;
dpi = log(infl);
end;
shocks; var ea; stderr 0.01; var em; stderr 0.02; end;
