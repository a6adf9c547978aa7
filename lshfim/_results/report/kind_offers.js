// Recommendations: the list for one item, or for one transaction. The first side says whose list a row is in.

import { createBars } from "./bars.js";
import { chipsOf } from "./elements.js";
import { counted, decimal, whole } from "./formats.js";
import { itemsOf } from "./rows.js";

const LONGEST_LIST = 20;

function listBars(result, { allowed, selected }, title) {
  const [[owners, offers], { score }] = [result.sides, result.measures];
  const rows = Array.from(allowed.filter((row) => owners.ids[row] === owners.ids[selected]).sort());
  const panel = {
    title: "Score",
    usualOf: () => 0,
    foundOf: (row) => score[row],
    textOf: (row) => decimal(score[row]),
  };
  return {
    title: [title, ...chipsOf(result, owners, selected)],
    rows: rows.filter((row, place) => place < LONGEST_LIST || row === selected),
    labelOf: (row) => chipsOf(result, offers, row),
    panels: [panel],
  };
}

function partnerSentence(result, row) {
  const [item, other] = result.sides.map((side) => itemsOf(side, row));
  const { rank, score } = result.measures;
  const place = rank[row] === 1 ? "the best offer" : `offer number ${whole(rank[row])}`;
  return ["For someone who buys ", item, `, ${place} is `, other, `, with a score of ${decimal(score[row])}.`];
}

function offerSentence(result, row) {
  const [transaction, item, reasons] = result.sides.map((side) => itemsOf(side, row));
  const why = reasons.length
    ? [", because it has ", reasons, "."]
    : [", a best seller, since its items say too little."];
  return ["The transaction ", transaction, " is offered ", item, ...why];
}

export const PARTNERS = {
  noun: "offer",
  basisOf: (result) => ` for ${counted(result.nItems, "item")}`,
  firstSearched: "0",
  sentenceOf: partnerSentence,
  views: [createBars],
  barsOf: (result, state) => listBars(result, state, "Often bought with "),
};

export const OFFERS = {
  noun: "recommendation",
  firstSearched: "",
  sentenceOf: offerSentence,
  views: [createBars],
  barsOf: (result, state) => listBars(result, state, "Offers for "),
};
