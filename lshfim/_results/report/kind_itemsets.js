// Itemsets that were not assessed.

import { fromTransactions, howCommon, sizesAndCounts } from "./counts.js";
import { percent } from "./formats.js";
import { createGraph } from "./graph.js";
import { itemsOf } from "./rows.js";
import { createScatter } from "./scatter.js";

function itemsetMeasures(payload, sides) {
  const measures = sizesAndCounts(payload);
  if (payload.itemCounts) {
    const commonest = (row) => itemsOf(sides[0], row).reduce((most, id) => Math.max(most, payload.itemCounts[id]), 0);
    measures.all_confidence = measures.count.map((both, row) => both / commonest(row));
  }
  return measures;
}

function itemsetSentence(result, row) {
  const { size, all_confidence: strength } = result.measures;
  const parts = howCommon(result, row);
  if (size[row] > 1 && strength?.[row] > 0) {
    parts.push(` Where any one of these items occurs, all do in at least ${percent(strength[row])} of the cases.`);
  }
  return parts;
}

export const ITEMSETS = {
  noun: "itemset",
  basisOf: fromTransactions,
  measuresOf: itemsetMeasures,
  sentenceOf: itemsetSentence,
  views: [createGraph, createScatter],
};
