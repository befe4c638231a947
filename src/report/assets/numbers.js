// Numbers as people write them: with separators, and never with an exponent.

const sum = (values) => values.reduce((total, value) => total + value, 0);
const greatest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const least = (values) => values.reduce((most, value) => Math.min(most, value), Infinity);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// A format is slow to make, and a page writes thousands of numbers.
const FORMATS = new Map();
function written(value, options) {
  const key = JSON.stringify(options);
  if (!FORMATS.has(key)) FORMATS.set(key, new Intl.NumberFormat("en-US", options));
  return FORMATS.get(key).format(value).replace("-", "−");
}
const count = (value) => written(value, {});
const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
const percent = (share) => `${Math.round(100 * share)}%`;
const number = (value, digits = 3) => written(value, { maximumSignificantDigits: digits });

const PAIRS = [[100, "100"], [1e3, "1,000"], [1e4, "10,000"], [1e5, "100,000"], [1e6, "million"], [1e9, "billion"]];
// Of cells that are scaled, the largest comes to at least this, so that two digits tell the others apart.
const LEAST_SCALED_TOP = 10;
// Smaller cells begin with zeros that are hard to count.
const LEAST_PLAIN = 0.1;
// A cell under this part of the largest is written only as "less than".
const NEGLIGIBLE = 1e-3;

// One scale for all the cells of a matrix, such as "Links per 1,000 pairs". `write` gives a cell's text on it.
function unitFor(cells, { name, total }) {
  const top = greatest(cells.map(Math.abs)) || 1;
  const hasSmallCells = cells.every((cell) => cell >= 0) && cells.some((cell) => cell > 0 && cell < LEAST_PLAIN);
  const isScaled = total && top < LEAST_SCALED_TOP && (top < LEAST_PLAIN || hasSmallCells);
  const [factor, pairs] = isScaled ? PAIRS.find(([pairs]) => top * pairs >= LEAST_SCALED_TOP) ?? PAIRS.at(-1) : [1];
  const smallest = 10 ** Math.round(Math.log10(top * factor * NEGLIGIBLE));
  const exact = (value, digits = 2) => {
    const scaled = value * factor;
    const notation = Math.abs(scaled) >= 1e5 ? "compact" : "standard";
    return written(scaled, { notation, maximumSignificantDigits: Math.abs(scaled) >= 100 ? 3 : digits });
  };
  const write = (value, digits) => {
    if (value === 0 || Math.abs(value * factor) >= smallest) return exact(value, digits);
    return value > 0 ? `<${number(smallest)}` : "≈0";
  };
  return { label: isScaled ? `${total} per ${pairs} pairs` : name, exact, write };
}

// Three to seven round values between two, each with its label. `whole` keeps to whole numbers.
function roundTicks(low, high, whole) {
  const rough = (high - low) / 6 || Math.abs(low) / 100 || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max([1, 2, 5, 10].find((factor) => factor * power >= rough) * power, whole ? 1 : 0);
  const first = Math.ceil(low / step);
  const length = clamp(Math.floor(high / step) - first + 1, 0, 8);
  const digits = clamp(Math.ceil(Math.log10(Math.max(Math.abs(low), Math.abs(high), step) / step)) + 1, 1, 15);
  return Array.from({ length }, (_, at) => (first + at) * step + 0).map((value) => [value, number(value, digits)]);
}
