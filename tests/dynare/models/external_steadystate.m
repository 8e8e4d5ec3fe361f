function [ys, params, check] = external_steadystate(ys, exo, M_, options_)
a = M_.params(1);
x = sqrt(a);
y = 0;
ys = [x; y];
params = M_.params;
check = 0;
end
