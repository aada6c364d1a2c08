while true
  s = jsondecode(input('', 's'));
  p = dwf(s.energies, s.gains, min([s.battery, Inf]));
  printf('{"powers": [%s]}\n', sprintf('%.17g,', p)(1:end - 1)); fflush(stdout);
end
