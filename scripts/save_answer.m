function save_answer(M, options, oo, order, loglinear, smoothing)
% Writes answer.out, in JSON, for dynare_answers.py. Every run starts from the same M.
options.noprint = true;
options.nograph = true;
options.nodecomposition = true;
options.periods = 0;
options.order = 1;
options.irf = 10;
options.hp_filter = 0;
options.loglinear = loglinear;
names = M.endo_names(1:M.orig_endo_nbr);

[first, solved] = simulate(M, options, oo);
answer.dynare = dynare_version();
answer.parameters = named(M.param_names, solved.params);
steady = first.dr.ys;
if loglinear
    steady = exp(steady);
end
answer.steady_state = named(names, steady);
answer.irf = struct();
for j = find(diag(M.Sigma_e) > 0)'
    for i = 1:numel(names)
        answer.irf.(M.exo_names{j}).(names{i}) = first.irfs.([names{i} '_' M.exo_names{j}]);
    end
end
answer.std = named(names, sqrt(abs(diag(first.var))));

options.irf = 0;
if order == 2 && ~options.linear
    second = simulate(M, setfield(options, 'order', 2), oo);
    answer.mean = named(names, second.mean);
end
options.hp_filter = smoothing;
options.filtered_theoretical_moments_grid = 8192;
filtered = simulate(M, options, oo);
answer.hp_std = named(names, sqrt(abs(diag(filtered.var))));

file = fopen('answer.out', 'w');
fputs(file, to_json(answer));
fclose(file);
end

function [oo, M] = simulate(M, options, oo)
[info, oo, ~, M] = stoch_simul(M, options, oo, {});
if info(1)
    error(get_error_message(info, options));
end
end

function record = named(names, values)
record = struct();
for i = 1:numel(names)
    record.(names{i}) = values(i);
end
end

function text = to_json(value)
% Octave's jsonencode keeps too few digits of small numbers.
if isstruct(value)
    item = @(key) ['"' key '":' to_json(value.(key))];
    text = ['{' strjoin(cellfun(item, fieldnames(value)', 'UniformOutput', false), ',') '}'];
elseif ischar(value)
    text = ['"' value '"'];
elseif numel(value) > 1
    text = ['[' strjoin(arrayfun(@to_json, value, 'UniformOutput', false), ',') ']'];
elseif isfinite(value)
    text = sprintf('%.16e', value);
else
    text = 'null';
end
end
