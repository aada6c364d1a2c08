function broadcast()
% The base problem for any number of users, as a conforming program in GNU Octave/MATLAB syntax:
%   bcopt conform --persistent -- octave-cli --quiet --path reference/implementations --eval broadcast
  while true
    try
      line = input('', 's');  % Octave's fgetl looks ahead, and would wait for the next problem
    catch
      return  % the end of the input
    end
    fprintf('%s\n', solve(jsondecode(line)));
    if exist('OCTAVE_VERSION', 'builtin'), fflush(stdout); end
  end
end

function answer = solve(p)
  if any(isfield(p, {'battery', 'arrivals', 'fading'}))
    answer = '{"status": "unsupported"}';
  elseif ~is_valid(p)
    answer = '{"status": "invalid"}';
  elseif ~any(p.bits)
    answer = schedule_text(0, 0, zeros(size(p.bits)));
  elseif sum(p.energies) <= log(2) / p.bandwidth * sum(p.bits * p.noise_power ./ p.gains)
    answer = '{"status": "infeasible"}';
  else
    early = p.times(1);
    late = 2 * early + sum(p.bits) / p.bandwidth;
    while isempty(rates_by(p, late))
      [early, late] = deal(late, 2 * late);
      if late > 1e300, answer = '{"status": "inconclusive"}'; return; end
    end
    while late - early > eps(early)
      middle = (early + late) / 2;
      if isempty(rates_by(p, middle)), early = middle; else, late = middle; end
    end
    [rates, starts] = rates_by(p, late);
    answer = schedule_text(late, starts, rates);
  end
end

function ok = is_valid(p)
  keys = {'bandwidth', 'noise_power', 'gains', 'bits', 'times', 'energies'};
  amounts = @(x) isnumeric(x) && iscolumn(x) && ~isempty(x) && all(isfinite(x) & x >= 0);
  ok = all(isfield(p, keys)) && all(ismember(fieldnames(p), [keys, {'format'}])) ...
    && (~isfield(p, 'format') || strcmp(p.format, 'bcopt-problem/1')) ...
    && all(cellfun(@(key) amounts(p.(key)), keys)) && isscalar(p.bandwidth) && isscalar(p.noise_power) ...
    && all([p.bandwidth; p.noise_power; p.gains] > 0) && all(diff(p.times) > 0) ...
    && numel(p.bits) == numel(p.gains) && numel(p.energies) == numel(p.times);
end

function [starts, powers] = power_bands(p, finish)
% Spend the energy by finish as evenly as causality allows: each band has the lowest mean power ahead.
  used = p.times < finish;
  edges = [p.times(used); finish];
  energies = p.energies(used);
  if edges(1) > 0, edges = [0; edges]; energies = [0; energies]; end
  starts = []; powers = []; i = 1;
  while i < numel(edges)
    means = cumsum(energies(i:end)) ./ (edges(i + 1:end) - edges(i));
    starts(end + 1) = edges(i);
    powers(end + 1) = min(means);
    i = i + find(means == powers(end), 1, 'last');
  end
end

function [rates, starts] = rates_by(p, finish)
% Rates that are done by finish, or []. Strongest first, each user takes a layer of the power that is left,
% up to the lowest cap on its rate that carries its bits.
  [starts, powers] = power_bands(p, finish);
  rates = zeros(numel(p.gains), numel(starts));
  [~, order] = sort(p.gains', 'descend');
  below = 0;
  for j = order
    noise = p.noise_power / p.gains(j) + below;
    limits = log1p(max(powers - below, 0) / noise);
    owed = p.bits(j) * log(2) / p.bandwidth - cumsum([0, limits .* diff([starts, finish])]);
    if owed(end) > 0, rates = []; return; end
    cap = max(owed(1:end - 1) ./ (finish - starts));
    rates(j, :) = min(limits, cap) * p.bandwidth / log(2);
    below = below + noise * expm1(cap);
  end
end

function text = schedule_text(finish, starts, rates)
% sprintf keeps all 17 digits, which Octave's jsonencode does not.
  list = @(x) ['[', regexprep(sprintf('%.17g,', x), ',$', ']')];
  rows = cellfun(list, num2cell(rates, 2), 'UniformOutput', false);
  text = sprintf('{"status": "optimal", "completion_time": %.17g, "starts": %s, "rates": [%s]}', ...
    finish, list(starts), strjoin(rows', ','));
end
