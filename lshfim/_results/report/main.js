// The state that all the views share, and the controls that change it.

import { download } from "./download.js";
import { byId, element, itemChip, itemChips } from "./elements.js";
import { createGraph } from "./graph.js";
import { filterRows, itemsOf, readResult, searchLabels, sortRows } from "./rows.js";
import { createScatter } from "./scatter.js";
import { createTable } from "./table.js";
import { counted, describe, sentenceOf, whole } from "./wording.js";

const result = readResult(JSON.parse(byId("payload").textContent));
const noun = result.kind.slice(0, -1);
const darkness = matchMedia("(prefers-color-scheme: dark)");
const state = {
  sorting: { key: result.isArranged ? null : result.isRules ? "lift" : "count", isDescending: true },
  sorted: null, // all rows
  terms: [], // of the search
  shown: null, // the sorted rows that pass the filters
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
  const place = state.shown.indexOf(state.selected) + size;
  select(state.shown[Math.max(0, Math.min(place, state.shown.length - 1))]);
}

function centreOn(id) {
  state.centre = id;
  const hasIt = (row) => itemsOfRow(row).includes(id);
  select(hasIt(state.selected) ? state.selected : state.shown.find(hasIt));
}

// To shift the decimal point in the text is exact, so that a confidence of 29/100 meets 29%.
function fractionOf(percentText) {
  const [digits, exponent = 0] = percentText.toLowerCase().split("e");
  return Number(`${digits}e${exponent - 2}`);
}

function applyFilters() {
  const limits = [...document.querySelectorAll("input[id^=min-]")]
    .filter((input) => input.value !== "")
    .map((input) => [
      input.id.slice("min-".length),
      input.max === "100" ? fractionOf(input.value) : Number(input.value),
    ]);
  const side = byId("side")?.value;
  state.terms = searchLabels(result, byId("search").value);
  state.shown = filterRows(result, state.sorted, state.terms, side ? [result.sides[side]] : result.sides, limits);
  state.centre = undefined;
  select(state.shown[0]);
}

function sortBy(key) {
  const startsHigh = typeof key === "string" && (result.extras.get(key)?.startsHigh ?? true);
  state.sorting = { key, isDescending: key === state.sorting.key ? !state.sorting.isDescending : startsHigh };
  state.sorted = sortRows(result, state.sorting);
  applyFilters();
}

function sentence() {
  if (result.length === 0) return [`There are no ${noun}s. ${result.whyEmpty}`];
  if (state.selected === undefined) return [`No ${noun} passes these filters. Lower a limit, or press Clear.`];
  const inWords = (ids) => itemChips(ids, (id) => itemChip(result, id), true);
  return sentenceOf(result, state.selected).flatMap((part) => (typeof part === "string" ? part : inWords(part)));
}

function draw() {
  const part = state.shown.length < result.length ? `${whole(state.shown.length)} of ` : "";
  const status = `${part}${counted(result.length, noun)} from ${counted(result.nTransactions, "transaction")}`;
  if (byId("status").textContent !== status) byId("status").textContent = status;
  byId("sentence").replaceChildren(...sentence());
  for (const drawView of views) drawView(state);
}

for (const control of document.querySelectorAll(`[data-for]:not([data-for=${result.kind}])`)) control.remove();
for (const { title, meaning } of Object.keys(result.measures).map((name) => describe(result, name))) {
  if (meaning) byId("glossary").append(element("div", {}, element("dt", {}, title), element("dd", {}, meaning)));
}
byId("chance-check").textContent = result.chanceCheck;
byId("chance-check").hidden = !result.chanceCheck;
const views = [createTable, createGraph, createScatter].map((create) =>
  create(result, { select, step, centreOn, sortBy }),
);
byId("filters").oninput = applyFilters;
if (result.isRules) byId("side").onchange = applyFilters; // some tools choose an option without an input event
byId("filters").onsubmit = (event) => event.preventDefault();
byId("clear").onclick = () => {
  byId("filters").reset();
  applyFilters();
};
byId("download").onclick = () => download(result, state.shown);
darkness.onchange = () => {
  state.theme = darkness.matches;
  draw();
};
window.onresize = draw;
state.sorted = sortRows(result, state.sorting);
applyFilters();
