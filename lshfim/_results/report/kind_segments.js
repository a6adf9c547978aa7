// Segments: each mean against the overall one.

import { createBars } from "./bars.js";
import { chipsOf } from "./elements.js";
import { counted, decimal } from "./formats.js";
import { figure, itemsOf } from "./rows.js";
import { pageOf } from "./table.js";

function rowsCounted(result, n) {
  return counted(n, result.ofItems ? "transaction" : "row");
}

function segmentSentence(result, row) {
  const { size, mean, overall, new_size: nNew } = result.measures;
  const place = [result.ofItems ? " with " : " where ", itemsOf(result.sides[0], row)];
  if (Number.isNaN(mean[row])) return [`There are no ${result.ofItems ? "transactions" : "rows"}`, ...place, "."];
  const [own, usual] = ["mean", "overall"].map((name) => figure(result, name, row));
  const parts = [`In the ${rowsCounted(result, size[row])}`, ...place];
  parts.push(`, ${result.measured} is ${own}, against ${usual} overall.`);
  if (result.isFlag && mean[row] >= 1.5 * overall[row] && overall[row] > 0) {
    parts.push(` That is ${decimal(mean[row] / overall[row], 2)} times as high.`);
  }
  if (nNew[row] > 0 && nNew[row] < size[row]) {
    const fresh = rowsCounted(result, nNew[row]);
    parts.push(` In the ${fresh} that no earlier segment has, it is ${figure(result, "new_mean", row)}.`);
  }
  return parts;
}

function segmentBars(result, state) {
  const { size, new_size: nNew, mean, overall } = result.measures;
  const [{ title }, usual] = [result.columns.get("mean"), figure(result, "overall", state.selected)];
  const difference = result.columns.get("mean").limit === "min" ? { beyond: "above it" } : { short: "below it" };
  const ofMeans = {
    title: `${title}, ${result.isFlag ? "against" : "drawn from"} the overall ${usual}`,
    keys: result.isFlag ? { usual: "overall", ...difference } : {},
    origin: result.isFlag ? 0 : overall[state.selected], // The zero of a number may be anywhere.
    usualOf: (row) => overall[row],
    foundOf: (row) => mean[row],
    textOf: (row) => figure(result, "mean", row),
  };
  const ofSizes = {
    title: result.columns.get("size").title,
    keys: { usual: "in an earlier segment", beyond: "new" },
    usualOf: (row) => size[row] - nNew[row],
    foundOf: (row) => size[row],
    textOf: (row) => figure(result, "size", row),
  };
  return {
    title: ["Each segment against the whole"],
    rows: pageOf(state).rows,
    labelOf: (row) => chipsOf(result, result.sides[0], row),
    panels: [ofMeans, ofSizes],
  };
}

export const SEGMENTS = {
  noun: "segment",
  basisOf: (result) => (result.nRows ? ` among ${rowsCounted(result, result.nRows)}` : ""),
  sentenceOf: segmentSentence,
  views: [createBars],
  barsOf: segmentBars,
};
