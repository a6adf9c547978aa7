// Numbers and measures as people read them, and the sentence for one row.

import { itemsOf } from "./rows.js";

const FEW_TRANSACTIONS = 10;
const wholeFormat = new Intl.NumberFormat("en");
const shortFormat = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const moneyFormat = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

export function whole(value) {
  return wholeFormat.format(value);
}

export function decimal(value) {
  if (Number.isNaN(value)) return "–";
  if (value !== 0 && Math.abs(value) < 1e-4) return value.toExponential(1);
  return Math.abs(value) >= 100 ? whole(Math.round(value)) : shortFormat.format(value);
}

function money(value) {
  return Number.isNaN(value) ? "–" : moneyFormat.format(value);
}

// Only "always" reads as 100%.
export function percent(value) {
  if (value > 0.999 && value < 1) return ">99.9%";
  return Number.isNaN(value) ? "–" : `${decimal(100 * value)}%`;
}

export function counted(n, noun) {
  return `${whole(n)} ${noun}${n === 1 ? "" : "s"}`;
}

export const MEASURES = {
  size: { title: "Items", format: whole },
  count: { title: "Count", format: whole, meaning: "The number of transactions that contain all the items." },
  support: { title: "Support", format: percent, meaning: "The count as a fraction of all transactions." },
  confidence: {
    title: "Confidence",
    format: percent,
    meaning: "Of the transactions with the “If” items, the fraction that also have the “Then” items.",
  },
  lift: {
    title: "Lift",
    format: decimal,
    meaning:
      "How many times as likely the “If” items make the “Then” items. Large baskets hold everything, so even unrelated items can have a lift well above 1.",
  },
  log_likelihood: {
    title: "Log-likelihood",
    format: decimal,
    meaning: "How surely the lift is above 1. It does not allow for basket size, which alone can give hundreds.",
  },
  leverage: { title: "Leverage", format: percent, meaning: "The support beyond what chance would give." },
  p_value: { title: "P-value", format: decimal, meaning: "The chance of so high a count if the sides were unrelated." },
  p_adjusted: { title: "Adjusted p", format: decimal, meaning: "The p-value, corrected for the number of tests." },
  expected: {
    title: "Expected",
    format: decimal,
    meaning: "The count that chance would give, among transactions of like size.",
  },
  adjusted_lift: { title: "Adjusted lift", format: decimal, meaning: "The count over the expected count." },
  evidence: {
    title: "Evidence",
    format: decimal,
    meaning: "How strongly the count speaks against chance and the sizes of the transactions.",
  },
  customers: { title: "Customers", format: whole, meaning: "How many customers have bought all the items at once." },
  value: { title: "Value", format: money, meaning: "The money for these items, in the transactions that have all." },
  extra_value: { title: "Extra value", format: money, meaning: "The part of the value beyond what is expected." },
  all_confidence: {
    title: "All-confidence",
    format: percent,
    meaning: "Of the transactions with the most frequent of the items, the fraction that have them all.",
  },
};

// The title, format and meaning of any column that is not a set of items.
export function describe(result, name) {
  const extra = result.extras.get(name);
  if (extra?.texts) return { title: name, format: (position) => extra.texts[position], isText: true };
  if (Object.hasOwn(MEASURES, name) && !extra?.isUsers) return MEASURES[name];
  return { title: name, format: extra.isWhole ? whole : decimal };
}

// Each sentence is a list of texts and of lists of item ids.
function ruleSentence(result, row) {
  const { count, support, confidence, lift } = result.measures;
  const [left, right] = result.sides.map((side) => itemsOf(side, row));
  const [nLeft, nRight] = result.sideCounts.map((counts) => counts[row]);
  if (nLeft === 0) return ["No transaction contains ", left, ", so nothing can be said of ", right, "."];
  const start = [
    `Of the ${counted(nLeft, "transaction")} with `,
    left,
    `, ${whole(count[row])} (${percent(confidence[row])}) also ${count[row] === 1 ? "has" : "have"} `,
    right,
  ];
  if (nRight === 0) return [...start, ", which no transaction contains."];
  const times =
    decimal(lift[row]) === "1" ? "about the same as" : `${lift[row] < 1 ? "only " : ""}${decimal(lift[row])} times`;
  return [
    ...start,
    `. That is ${times} the usual rate of ${percent(nRight / result.nTransactions)}.`,
    ` Both sides occur together in ${percent(support[row])} of all transactions.`,
    lift[row] > 1 && count[row] < FEW_TRANSACTIONS ? " With so few transactions, the link may be chance." : "",
  ];
}

function itemsetSentence(result, row) {
  const { size, count, support, all_confidence: strength } = result.measures;
  const parts = [
    `${whole(count[row])} of the ${counted(result.nTransactions, "transaction")} (${percent(support[row])})`,
    count[row] === 1 ? " contains " : " contain ",
    itemsOf(result.sides[0], row),
    ".",
  ];
  if (size[row] > 1 && strength?.[row] > 0) {
    parts.push(` Where any one of these items occurs, all do in at least ${percent(strength[row])} of the cases.`);
  }
  return parts;
}

export function sentenceOf(result, row) {
  return result.isRules ? ruleSentence(result, row) : itemsetSentence(result, row);
}
