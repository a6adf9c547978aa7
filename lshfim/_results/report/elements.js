// Making elements. Labels only ever enter the page as text nodes.

import { whole } from "./formats.js";
import { itemsOf } from "./rows.js";

const SHOWN_ITEMS = 40; // of one set; the download has them all

export function byId(id) {
  return document.getElementById(id);
}

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function button(properties, onclick, ...children) {
  return element("button", { type: "button", onclick, ...properties }, ...children);
}

export function itemChip(result, id) {
  return element("bdi", { className: "item" }, result.labels[id]);
}

// With `inWords`, the items are joined as in a sentence.
export function itemChips(ids, chipOf, inWords = false) {
  const parts = ids.slice(0, SHOWN_ITEMS).map(chipOf);
  if (ids.length > SHOWN_ITEMS) parts.push(`${whole(ids.length - SHOWN_ITEMS)} more`);
  const before = (i) => (inWords ? (i === parts.length - 1 ? " and " : ", ") : " ");
  return parts.flatMap((part, i) => (i ? [before(i), part] : [part]));
}

export function chipsOf(result, side, row) {
  return itemChips(itemsOf(side, row), (id) => itemChip(result, id));
}

// Adds a term and its text to a list of definitions.
export function define(list, term, text) {
  list.append(element("div", {}, element("dt", {}, term), element("dd", {}, text)));
}
