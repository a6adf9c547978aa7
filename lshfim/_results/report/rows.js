// The result in columns, and the filtering and sorting of its rows. payload.py makes what is read here.
// A side is a column of items, and a measure is any other column. A row is its position in the result's own order.

import { formatFor } from "./formats.js";

function readSide({ sizes, ids, ...rest }, headings) {
  const offsets = new Uint32Array(sizes.length + 1);
  sizes.forEach((size, row) => {
    offsets[row + 1] = offsets[row] + size;
  });
  return { ...headings.get(rest.name), ...rest, offsets, ids: Uint32Array.from(ids) };
}

export function itemsOf(side, row) {
  return Array.from(side.ids.subarray(side.offsets[row], side.offsets[row + 1]));
}

export function hasItem(side, row, isWanted) {
  for (let at = side.offsets[row]; at < side.offsets[row + 1]; at++) {
    if (isWanted[side.ids[at]]) return true;
  }
  return false;
}

// `kind` is one of the parts in the kind_ modules.
export function readResult(payload, kind) {
  const headings = new Map(payload.headings.map((heading) => [heading.name, heading]));
  const extras = new Map(payload.extras.map((extra) => [extra.name, extra]));
  const sides = payload.sides.map((side) => readSide(side, headings));
  const measures = Object.assign(Object.create(null), kind.measuresOf?.(payload, sides));
  for (const { name, values } of payload.extras) measures[name] = Float64Array.from(values, Number);
  const columnOf = (name) => {
    const { texts, cells } = extras.get(name) ?? {};
    return [name, { ...headings.get(name), texts, cells, format: formatFor(headings.get(name), texts) }];
  };
  return {
    ...payload,
    sides,
    measures,
    isRules: payload.kind === "rules",
    columns: new Map(Object.keys(measures).map(columnOf)),
    foldedLabels: payload.labels.map(folded),
  };
}

// A measure of one row, as text.
export function figure(result, name, row) {
  return result.columns.get(name).format(result.measures[name][row]);
}

// A search ignores case, and the accents of Latin, Greek and Cyrillic letters. It spells out ligatures.
export function folded(text) {
  return text
    .toLowerCase()
    .replace(/[æœß]/g, (letter) => ({ æ: "ae", œ: "oe", ß: "ss" })[letter])
    .normalize("NFD")
    .replace(/[\u0300-\u036f]/g, "")
    .normalize("NFC");
}

// The terms that a search asks for, and those after a minus, which it hides. Each is a flag for each label.
export function searchLabels(result, text) {
  const terms = { wanted: [], hidden: [] };
  for (const part of text.split(",").map((each) => each.trim())) {
    const isHidden = part.startsWith("-");
    const term = folded(isHidden ? part.slice(1).trim() : part);
    if (!term) continue;
    terms[isHidden ? "hidden" : "wanted"].push(Uint8Array.from(result.foldedLabels, (label) => label.includes(term)));
  }
  return terms;
}

function compareByItems(result, { offsets, ids }) {
  const collator = new Intl.Collator(undefined, { numeric: true });
  const ranks = new Uint32Array(result.labels.length);
  [...result.labels.keys()]
    .sort((a, b) => collator.compare(result.labels[a], result.labels[b]))
    .forEach((id, rank) => {
      ranks[id] = rank;
    });
  return (a, b) => {
    let [i, j] = [offsets[a], offsets[b]];
    for (; i < offsets[a + 1] && j < offsets[b + 1]; i++, j++) {
      if (ids[i] !== ids[j]) return ranks[ids[i]] - ranks[ids[j]];
    }
    return offsets[a + 1] - i - (offsets[b + 1] - j);
  };
}

// `key` is the name of a measure, the number of a side, or null for the result's own order.
// Itemsets and rules that tie go by count.
export function sortRows(result, { key, isDescending }) {
  const rows = new Uint32Array(result.length).map((_, row) => row);
  if (key === null) return rows;
  const [sign, count] = [isDescending ? -1 : 1, result.counts ?? new Uint8Array(result.length)];
  if (typeof key === "number") {
    const compare = compareByItems(result, result.sides[key]);
    return rows.sort((a, b) => sign * compare(a, b) || count[b] - count[a] || a - b);
  }
  const keys = result.measures[key].map((value) => sign * value);
  const isUndefined = (row) => Number.isNaN(keys[row]);
  return rows.sort((a, b) => isUndefined(a) - isUndefined(b) || keys[a] - keys[b] || count[b] - count[a] || a - b);
}

// The measure that the result's own order follows, if it plainly follows one.
export function ownSorting(result) {
  for (const [key, { limit, texts }] of [...result.columns].reverse()) {
    const [values, sign] = [result.measures[key], limit === "max" ? 1 : -1];
    if (!limit || texts || key === "support" || values.length < 5 || values[0] === values.at(-1)) continue;
    if (values.every((value, row) => row === 0 || sign * value >= sign * values[row - 1])) {
      return { key, isDescending: sign < 0 };
    }
  }
  return { key: null };
}
