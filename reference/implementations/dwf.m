function p = dwf(E, h, B)
% Directional water-filling for harvests E, gains h and a battery B that stores first.
% One level rises over the open slots until the store runs dry, and the slots to blame are then closed.
  p = zeros(size(E)); open = true(size(E));
  while any(open)
    low = 0; high = 2 * (sum(E) + max(1 ./ h) + 1);
    while true
      level = (low + high) / 2;
      if level == low || level == high, break; end
      p(open) = max(level - 1 ./ h(open), 0);
      dry = shortage(E, B, p);
      if isempty(dry), low = level; else, high = level; blamed = dry; end
    end
    p(open) = max(low - 1 ./ h(open), 0);
    open(blamed) = false;
  end
end

function slots = shortage(E, B, p)
% The slots since the battery was last full, up to the first that lacks energy.
  store = 0; first = 1; slots = [];
  for i = 1:numel(E)
    if store + E(i) >= B, first = i; end
    store = min(store + E(i), B) - p(i);
    if store < 0, slots = first:i; return; end
  end
end
