// Association rules.

import { fromTransactions, howMuchWorth } from "./counts.js";
import { counted, decimal, percent, whole } from "./formats.js";
import { createGraph } from "./graph.js";
import { itemsOf } from "./rows.js";
import { createScatter } from "./scatter.js";

const FEW_TRANSACTIONS = 10;

function ruleMeasures({ counts, nTransactions: n, sideCounts: [left, right] }) {
  const count = Float64Array.from(counts);
  return {
    count,
    support: count.map((both) => both / n),
    confidence: count.map((both, row) => both / left[row]),
    lift: count.map((both, row) => (both * n) / (left[row] * right[row])),
  };
}

function ruleSentence(result, row, mirror) {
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
    mirror === undefined ? "" : ` The other way round, it holds in ${percent(confidence[mirror])} of the cases.`,
    ` Both sides occur together in ${percent(support[row])} of all transactions.`,
    ...howMuchWorth(result, row),
    lift[row] > 1 && count[row] < FEW_TRANSACTIONS ? " With so few transactions, the link may be chance." : "",
  ];
}

export const RULES = {
  noun: "rule",
  firstSearched: "",
  basisOf: fromTransactions,
  measuresOf: ruleMeasures,
  sentenceOf: ruleSentence,
  views: [createGraph, createScatter],
};
