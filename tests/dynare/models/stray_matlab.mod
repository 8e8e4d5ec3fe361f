close all
title_text = 'it''s 100% // text; end'
var y z;
varexo e u;
parameters rho gain level;
phi = 0.3, shrink = phi^2 + ...
   0.01
table = [1 2 % a row
         3 4]';
rho = 0.5 + shrink;
gain = 2;
copy = 1; gain = 7; % MATLAB's copy changes, and the parameter does not
cal.level = gain/10;
set_param_value('level', cal.level + copy)
for i = 1:2
  if table(i, end) > 0, disp(title_text), end
end
verbatim;
  wide = 0.2*rho;
  fprintf('%d\n', 3);
end;
options_.irf = 9;
model;
y = rho*y(-1) + gain*e;
z = level + y + u;
end;
shocks;
var e = wide^2;
var u = 0.01;
var e, u = phi*wide*0.1;
end;
varobs y;
estimated_params; rho, beta_pdf, 0.5, 0.1; end;
stoch_simul(order=1);
if oo_.var(1, 1) > 0
  rho = 0.1;
end
