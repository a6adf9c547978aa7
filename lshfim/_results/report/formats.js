// Numbers as people read them.

const wholeFormat = new Intl.NumberFormat("en");
const moneyFormat = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const shortFormats = new Map(); // by their significant digits

export function whole(value) {
  return Number.isNaN(value) ? "–" : wholeFormat.format(value);
}

// No digit before the point is dropped.
export function decimal(value, digits = 3) {
  if (Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  if (value !== 0 && size < 1e-4) return value.toExponential(digits - 2);
  if (size >= 10 ** (digits - 1)) return whole(Math.round(value));
  if (!shortFormats.has(digits)) {
    shortFormats.set(digits, new Intl.NumberFormat("en", { maximumSignificantDigits: digits }));
  }
  return shortFormats.get(digits).format(value);
}

export function money(value) {
  return Number.isNaN(value) ? "–" : moneyFormat.format(value);
}

// Only "always" reads as 100%.
export function percent(value, digits = 3) {
  if (value > 0.999 && value < 1 && digits === 3) return ">99.9%";
  return Number.isNaN(value) ? "–" : `${decimal(100 * value, digits)}%`;
}

function chance(value) {
  return value < 0.001 ? "<0.001" : decimal(value, 2);
}

export function counted(n, noun) {
  return `${decimal(n)} ${noun}${n === 1 ? "" : "s"}`;
}

// The function that writes the values of a column with this heading, from headings.py.
export function formatFor({ style, digits }, texts) {
  if (texts) return (position) => texts[position];
  const format = { whole, money, percent, chance, number: decimal }[style];
  return (value) => format(value, digits);
}
