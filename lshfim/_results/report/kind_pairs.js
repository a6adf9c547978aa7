// Similar pairs, and the members of their groups.

import { counted, decimal, percent, whole } from "./formats.js";
import { createGroups } from "./groups.js";
import { itemsOf } from "./rows.js";

function pairSentence(result, row) {
  const { count, similarity } = result.measures;
  const [both, share] = [result.sides.flatMap((side) => itemsOf(side, row)), percent(similarity[row])];
  const areItems = result.of === "items";
  const meanings = {
    jaccard: `${share} of those ${areItems ? "that have either" : "that either has"}`,
    all_confidence: `${share} of those ${areItems ? "with the more frequent one" : "of the larger one"}`,
    cosine: `a cosine similarity of ${decimal(similarity[row])}`,
  };
  const overlap = areItems
    ? [both, ` are together in ${counted(count[row], "transaction")}`]
    : ["The transactions ", both, ` share ${counted(count[row], "item")}`];
  return [...overlap, `, which is ${meanings[result.measure]}.`];
}

export const PAIRS = {
  noun: "pair",
  basisOf: (result) => ` of ${result.of}`,
  sentenceOf: pairSentence,
  isWide: true,
  views: [createGroups],
  endsOf: (result, row) => result.sides.map((side) => side.ids[row]),
};

export const MEMBERS = {
  noun: "member",
  sentenceOf: ({ sides, measures: { group, size } }, row) => [
    itemsOf(sides[0], row),
    ` is one of the ${whole(size[row])} members of group ${whole(group[row])}.`,
  ],
  isWide: true,
  views: [createGroups],
  endsOf: (result, row) => [-result.measures.group[row], result.sides[0].ids[row]],
};
