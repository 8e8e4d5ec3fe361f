function dynare_policy(name)
% Stores Dynare's results for a file of optimal policy as NAME.json. In tests/dynare/policy, run:
% octave-cli --eval "addpath ../../../scripts; dynare_policy discretion"
global M_ oo_
dynare(name, 'nolog');
names = M_.endo_names(1:M_.orig_endo_nbr);
answer.steady_state = cell2struct(num2cell(oo_.dr.ys(1:numel(names))), names);
for key = {'irfs', 'planner_objective_value', 'conditional_variance_decomposition'}
    if isfield(oo_, key{1})
        answer.(key{1}) = oo_.(key{1});
    end
end
file = fopen([name '.json'], 'w');
fprintf(file, '%s\n', jsonencode(answer));
fclose(file);
end
