// The result in columns, and the filtering and sorting of its rows. payload.py makes what is read here.

function readSide({ sizes, ids }) {
  const offsets = new Uint32Array(sizes.length + 1);
  sizes.forEach((size, row) => {
    offsets[row + 1] = offsets[row] + size;
  });
  return { offsets, ids: Uint32Array.from(ids) };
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

function measuresOf(payload, sides) {
  const n = payload.nTransactions;
  const count = Float64Array.from(payload.counts);
  const support = count.map((both) => both / n);
  if (payload.kind === "itemsets") {
    const measures = { size: Float64Array.from(payload.sides[0].sizes), count, support };
    if (payload.itemCounts) {
      const commonest = (row) => itemsOf(sides[0], row).reduce((most, id) => Math.max(most, payload.itemCounts[id]), 0);
      measures.all_confidence = count.map((both, row) => both / commonest(row));
    }
    return measures;
  }
  const [left, right] = payload.sideCounts;
  return {
    count,
    support,
    confidence: count.map((both, row) => both / left[row]),
    lift: count.map((both, row) => (both * n) / (left[row] * right[row])),
  };
}

export function readResult(payload) {
  const sides = payload.sides.map(readSide);
  const foldedLabels = payload.labels.map(folded);
  const extras = payload.extras.map(({ name, values }) => [name, Float64Array.from(values, Number)]);
  const isRules = payload.kind === "rules";
  return {
    ...payload,
    isRules,
    sides,
    foldedLabels,
    length: payload.counts.length,
    measures: { ...measuresOf(payload, sides), ...Object.fromEntries(extras) },
    extras: new Map(payload.extras.map((extra) => [extra.name, extra])),
  };
}

// A search ignores case, and the accents of Latin, Greek and Cyrillic letters. It spells out ligatures.
function folded(text) {
  return text
    .toLowerCase()
    .replace(/[æœß]/g, (letter) => ({ æ: "ae", œ: "oe", ß: "ss" })[letter])
    .normalize("NFD")
    .replace(/[\u0300-\u036f]/g, "")
    .normalize("NFC");
}

// For each term of the search, a flag for each label that contains it.
export function searchLabels(result, text) {
  const terms = text
    .split(",")
    .map((term) => folded(term.trim()))
    .filter(Boolean);
  return terms.map((term) => Uint8Array.from(result.foldedLabels, (label) => label.includes(term)));
}

// `limits` has pairs of a measure's name and its least value. An undefined measure meets no limit.
export function filterRows(result, rows, terms, sides, limits) {
  let kept = rows;
  for (const [name, least] of limits) {
    const values = result.measures[name];
    kept = kept.filter((row) => values[row] >= least);
  }
  for (const isWanted of terms) {
    kept = kept.filter((row) => sides.some((side) => hasItem(side, row, isWanted)));
  }
  return kept;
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

// `key` is the name of a measure, the number of a side, or null for the result's own order. Ties go by count.
export function sortRows(result, { key, isDescending }) {
  const rows = new Uint32Array(result.length).map((_, row) => row);
  if (key === null) return rows;
  const [sign, { count }] = [isDescending ? -1 : 1, result.measures];
  if (typeof key === "number") {
    const compare = compareByItems(result, result.sides[key]);
    return rows.sort((a, b) => sign * compare(a, b) || count[b] - count[a] || a - b);
  }
  const keys = result.measures[key].map((value) => sign * value);
  const isUndefined = (row) => Number.isNaN(keys[row]);
  return rows.sort((a, b) => isUndefined(a) - isUndefined(b) || keys[a] - keys[b] || count[b] - count[a] || a - b);
}
