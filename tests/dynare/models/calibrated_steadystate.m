function [ys, params, check] = calibrated_steadystate(ys, exo, M_, options_)
alpha = 0; beta = 0;
for i = 1:M_.param_nbr
  eval([M_.param_names{i} ' = M_.params(' int2str(i) ');']);
end
params = M_.params;
check = 0;
if beta >= 1
  check = 1;
  return
end
ratio = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
psi = 10*alpha;
spare = (1 - gy)*ratio^alpha - delta*ratio;
n = fzero(@(n) gap(n, psi, (1 - alpha)*ratio^alpha, spare), [0.01 0.99], optimset('TolX', 1e-15));
k = ratio*n; kbar = k;
y = ratio^alpha*n;
c = spare*n;
for i = 1:M_.param_nbr
  params(i) = eval(M_.param_names{i});
end
ys = [y c k n]';
end

function r = gap(n, psi, wage, spare)
r = psi*(spare*n)^2 - wage*(1 - n);
end
