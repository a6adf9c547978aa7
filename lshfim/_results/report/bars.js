// Bars for a few rows, in one or two panels. A bar is grey up to what is usual, and coloured from there to its value.
// The kind's `barsOf` gives the title, the rows, their labels and the panels.

import { button, byId, element } from "./elements.js";

// `origin` is where the bars start, and `usualOf` and `foundOf` give a row's two numbers.
function rangeOf({ origin = 0, usualOf, foundOf }, rows) {
  const numbers = [origin, ...rows.map(usualOf), ...rows.map(foundOf)].filter(Number.isFinite);
  const low = Math.min(...numbers);
  return { low, span: Math.max(...numbers) - low || 1 };
}

function stretch(className, from, to, { low, span }) {
  if (!Number.isFinite(from + to)) return "";
  const made = element("span", { className });
  made.style.left = `${(100 * (Math.min(from, to) - low)) / span}%`;
  made.style.width = `${(100 * Math.abs(to - from)) / span}%`;
  return made;
}

function bar({ origin = 0, usualOf, foundOf, textOf }, range, row) {
  const [value, usual] = [foundOf(row), Number.isFinite(usualOf(row)) ? usualOf(row) : foundOf(row)];
  const track = element(
    "span",
    { className: "track" },
    stretch("usual", origin, usual, range),
    stretch(value < usual ? "short" : "beyond", usual, value, range),
    stretch("mark", usual, usual, range),
  );
  return element("span", { className: "bar" }, track, element("span", { className: "amount" }, textOf(row)));
}

function legend({ title, keys = {} }) {
  const entries = Object.entries(keys).map(([className, text]) =>
    element("span", { className: "key" }, element("span", { className }), text),
  );
  return element("span", { className: "legend" }, element("b", {}, title), ...entries);
}

export function createBars(result, actions, kind) {
  return function drawBars(state) {
    const [frame, hadFocus] = [byId("bars"), byId("bars").contains(document.activeElement)];
    byId("bars-card").hidden = state.selected === undefined;
    if (state.selected === undefined) return frame.replaceChildren();
    const { title, rows, labelOf, panels } = kind.barsOf(result, state);
    const ranges = panels.map((panel) => rangeOf(panel, rows));
    const lines = rows.map((row) =>
      button(
        { className: row === state.selected ? "line selected" : "line", tabIndex: -1 },
        () => actions.select(row),
        element("span", { className: "label" }, ...labelOf(row)),
        ...panels.map((panel, i) => bar(panel, ranges[i], row)),
      ),
    );
    byId("bars-title").replaceChildren(...title);
    frame.style.setProperty("--panels", panels.length);
    frame.replaceChildren(element("div", { className: "line" }, element("span", {}), ...panels.map(legend)), ...lines);
    if (hadFocus) frame.querySelector(".selected")?.focus();
  };
}
