// Bundles, and other itemsets that were assessed: what chance would give, and the money.

import { createBars } from "./bars.js";
import { fromTransactions, howCommon, howMuchWorth, sizesAndCounts } from "./counts.js";
import { chipsOf } from "./elements.js";
import { decimal, whole } from "./formats.js";
import { pageOf } from "./table.js";

function bundleBars(result, state) {
  const { count, expected, value, extra_value: extra } = result.measures;
  const keys = { usual: "expected", beyond: "beyond chance" };
  const ofCounts = {
    title: "Transactions",
    keys,
    usualOf: (row) => expected[row],
    foundOf: (row) => count[row],
    textOf: (row) => whole(count[row]) + (Number.isNaN(expected[row]) ? "" : ` against ${decimal(expected[row])}`),
  };
  const ofMoney = {
    title: "Money",
    keys,
    usualOf: (row) => value[row] - extra[row],
    foundOf: (row) => value[row],
    textOf: (row) => (Number.isFinite(extra[row]) ? `${decimal(extra[row])} extra of ` : "") + decimal(value[row]),
  };
  return {
    title: ["Observed against expected"],
    rows: pageOf(state).rows,
    labelOf: (row) => chipsOf(result, result.sides[0], row),
    panels: value ? [ofCounts, ofMoney] : [ofCounts],
  };
}

export const BUNDLES = {
  noun: "bundle",
  isWide: true,
  basisOf: fromTransactions,
  measuresOf: sizesAndCounts,
  sentenceOf: (result, row) => [...howCommon(result, row), ...howMuchWorth(result, row)],
  views: [createBars],
  barsOf: bundleBars,
};
