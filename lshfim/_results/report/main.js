// The state that all the views share, and the controls that change it.

import { download } from "./download.js";
import { byId, define, itemChip, itemChips } from "./elements.js";
import { createFilters } from "./filters.js";
import { counted, whole } from "./formats.js";
import { BUNDLES } from "./kind_bundles.js";
import { ITEMSETS } from "./kind_itemsets.js";
import { OFFERS, PARTNERS } from "./kind_offers.js";
import { MEMBERS, PAIRS } from "./kind_pairs.js";
import { RULES } from "./kind_rules.js";
import { SEGMENTS } from "./kind_segments.js";
import { foldMirrors } from "./mirrors.js";
import { itemsOf, ownSorting, readResult, sortRows } from "./rows.js";
import { createTable, placeOf } from "./table.js";

const NARROW_COLUMNS = 7; // A table with no more leaves room for a picture beside it.

const payload = JSON.parse(byId("payload").textContent);
const kind = {
  itemsets: payload.isAssessed ? { ...BUNDLES, noun: "itemset" } : ITEMSETS,
  bundles: BUNDLES,
  rules: RULES,
  segments: SEGMENTS,
  pairs: PAIRS,
  members: MEMBERS,
  partners: PARTNERS,
  recommendations: OFFERS,
}[payload.kind];
const result = readResult(payload, kind);
const filtered = createFilters(result, kind);
const darkness = matchMedia("(prefers-color-scheme: dark)");
const state = {
  sorting: null,
  sorted: null, // all rows
  terms: [], // that the search asks for
  allowed: null, // the sorted rows that the limits and the hidden terms leave
  passing: null, // those that the search also finds
  shown: null, // those that have a row of the table
  mirrors: null, // from each rule of a folded pair to the other
  selected: undefined,
  centre: undefined, // the graph's item
  theme: darkness.matches,
};

function itemsOfRow(row) {
  return row === undefined ? [] : result.sides.flatMap((side) => itemsOf(side, row));
}

function select(row) {
  const items = itemsOfRow(row);
  state.selected = row;
  if (!items.includes(state.centre)) state.centre = items.find((id) => state.terms[0]?.[id]) ?? items.at(-1);
  draw();
}

function step(size) {
  const place = placeOf(state, state.selected) + size;
  select(state.shown[Math.max(0, Math.min(place, state.shown.length - 1))]);
}

function centreOn(id) {
  state.centre = id;
  const hasIt = (row) => itemsOfRow(row).includes(id);
  select(hasIt(state.selected) ? state.selected : state.passing.find(hasIt));
}

function refilter() {
  Object.assign(state, filtered(state.sorted), { centre: undefined });
  const isFolded = byId("fold")?.checked;
  Object.assign(state, isFolded ? foldMirrors(result, state.passing) : { shown: state.passing, mirrors: new Map() });
  select(state.shown[0]);
}

function sortBy(key) {
  const { limit, texts } = result.columns.get(key) ?? {};
  const startsHigh = limit === "min" && !texts;
  state.sorting = { key, isDescending: key === state.sorting.key ? !state.sorting.isDescending : startsHigh };
  state.sorted = sortRows(result, state.sorting);
  refilter();
}

function reset() {
  byId("filters").reset();
  Object.assign(state, { sorting: ownSorting(result), sorted: sortRows(result, { key: null }) });
  refilter();
}

function sentence() {
  if (result.length === 0) return [`There are no ${kind.noun}s. ${result.whyEmpty}`];
  if (state.selected === undefined) return [`No ${kind.noun} passes these filters. Lower a limit, or press Clear.`];
  const inWords = (ids) => itemChips(ids, (id) => itemChip(result, id), true);
  const parts = kind.sentenceOf(result, state.selected, state.mirrors.get(state.selected));
  return parts.flatMap((part) => (typeof part === "string" ? part : inWords(part)));
}

function draw() {
  const part = state.passing.length < result.length ? `${whole(state.passing.length)} of ` : "";
  const folding = state.mirrors.size ? `, in ${counted(state.shown.length, "row")}` : "";
  const status = `${part}${counted(result.length, kind.noun)}${kind.basisOf?.(result) ?? ""}${folding}`;
  if (byId("status").textContent !== status) byId("status").textContent = status;
  byId("sentence").replaceChildren(...sentence());
  for (const drawView of views) drawView(state);
}

for (const [id, text] of Object.entries({ note: result.note, "chance-check": result.lead })) {
  Object.assign(byId(id), { textContent: text ?? "", hidden: !text });
}
for (const { title, meaning } of [...result.sides, ...result.columns.values()]) {
  if (meaning) define(byId("glossary"), title, meaning);
}
for (const [topic, text] of result.source) define(byId("source"), topic, text);
if (!result.isRules) byId("fold").parentElement.remove();
const isWide = kind.isWide || result.sides.length + result.columns.size > NARROW_COLUMNS;
document.querySelector("main").classList.toggle("wide", isWide);
const views = [createTable, ...kind.views].map((create) => create(result, { select, step, centreOn, sortBy }, kind));
byId("filters").oninput = refilter;
if (byId("side")) byId("side").onchange = refilter; // Some tools choose an option without an input event.
byId("filters").onsubmit = (event) => event.preventDefault();
byId("clear").onclick = reset;
byId("download").onclick = () => download(result, state.passing);
darkness.onchange = () => {
  state.theme = darkness.matches;
  draw();
};
window.onresize = draw;
reset();
