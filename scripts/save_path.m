function save_path(M, options, oo)
% Writes answer.out, in JSON, for dynare_answers.py: the path of an experiment, from period 1.
if isfield(oo, 'occbin')
    levels = oo.occbin.simul.piecewise';
else
    assert(oo.deterministic_simulation.status == 1);
    levels = oo.endo_simul(:, M.maximum_lag + (1:options.periods));
end
for i = 1:M.orig_endo_nbr
    numbers = sprintf('%.16e,', levels(i, :));
    rows{i} = sprintf('"%s":[%s]', M.endo_names{i}, numbers(1:end - 1));
end
file = fopen('answer.out', 'w');
fprintf(file, '{"dynare":"%s","path":{%s}}', dynare_version(), strjoin(rows, ','));
fclose(file);
end
