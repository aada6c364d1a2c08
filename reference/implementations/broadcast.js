// The base problem for any number of users, as a conforming program:
//   bcopt conform --persistent -- node reference/implementations/broadcast.js

const KEYS = ["format", "bandwidth", "noise_power", "gains", "bits", "times", "energies"];
const EXTENSIONS = ["battery", "arrivals", "fading"];
const sum = (values) => values.reduce((a, b) => a + b, 0);

function isValid(p) {
  const amounts = (x) => Array.isArray(x) && x.length > 0 && x.every((v) => Number.isFinite(v) && v >= 0);
  return (
    Object.keys(p).every((key) => KEYS.includes(key)) &&
    (p.format ?? "bcopt-problem/1") === "bcopt-problem/1" &&
    [[p.bandwidth, p.noise_power], p.gains, p.bits, p.times, p.energies].every(amounts) &&
    [p.bandwidth, p.noise_power, ...p.gains].every((v) => v > 0) &&
    p.bits.length === p.gains.length &&
    p.energies.length === p.times.length &&
    p.times.every((t, i) => i === 0 || t > p.times[i - 1])
  );
}

// Spend the energy by `end` as evenly as causality allows: pool neighbouring epochs until power never falls.
function powerBands({ times, energies }, end) {
  const bands = times[0] > 0 ? [{ start: 0, length: times[0], energy: 0, power: 0 }] : [];
  for (let i = 0; i < times.length && times[i] < end; i++) {
    const stop = Math.min(times[i + 1] ?? end, end);
    let [start, energy] = [times[i], energies[i]];
    while (bands.length > 0 && bands.at(-1).power >= energy / (stop - start)) {
      const before = bands.pop();
      [start, energy] = [before.start, before.energy + energy];
    }
    bands.push({ start, length: stop - start, energy, power: energy / (stop - start) });
  }
  return bands;
}

// A schedule that is done by `end`, or null. Strongest first, each user takes a layer of the power that is
// left, up to the lowest cap on its rate that carries its bits.
function scheduleBy(p, end) {
  const bands = powerBands(p, end);
  const rates = [];
  let below = 0;
  for (const j of [...p.gains.keys()].sort((a, b) => p.gains[b] - p.gains[a])) {
    const noise = p.noise_power / p.gains[j] + below;
    const limits = bands.map((band) => Math.log1p(Math.max(band.power - below, 0) / noise));
    let owed = (p.bits[j] * Math.LN2) / p.bandwidth;
    let cap = 0;
    bands.forEach((band, i) => {
      cap = Math.max(cap, owed / (end - band.start));
      owed -= limits[i] * band.length;
    });
    if (owed > 0) return null;
    rates[j] = limits.map((limit) => (Math.min(limit, cap) * p.bandwidth) / Math.LN2);
    below += noise * Math.expm1(cap);
  }
  return { status: "optimal", completion_time: end, starts: bands.map((band) => band.start), rates };
}

function solve(p) {
  if (EXTENSIONS.some((key) => key in p)) return { status: "unsupported" };
  if (!isValid(p)) return { status: "invalid" };
  if (sum(p.bits) === 0) return { status: "optimal", completion_time: 0, starts: [0], rates: p.bits.map(() => [0]) };
  const floor = (Math.LN2 / p.bandwidth) * sum(p.bits.map((bits, j) => (bits * p.noise_power) / p.gains[j]));
  if (sum(p.energies) <= floor) return { status: "infeasible" };
  let [early, late] = [p.times[0], 2 * p.times[0] + sum(p.bits) / p.bandwidth];
  while (!scheduleBy(p, late)) {
    [early, late] = [late, 2 * late];
    if (late > 1e300) return { status: "inconclusive", message: "within rounding of the energy floor" };
  }
  for (let middle; (middle = (early + late) / 2) > early && middle < late; ) {
    [early, late] = scheduleBy(p, middle) ? [early, middle] : [middle, late];
  }
  return scheduleBy(p, late);
}

require("readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => console.log(JSON.stringify(solve(JSON.parse(line)))));
