// The table, a page at a time. The page is the one that has the selected row.

import { button, byId, chipsOf, element } from "./elements.js";
import { whole } from "./formats.js";
import { figure } from "./rows.js";

const PAGE_ROWS = 10;
const KEY_STEPS = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: PAGE_ROWS,
  PageUp: -PAGE_ROWS,
  End: Infinity,
  Home: -Infinity,
};

// The place in the table of a row, or of the mirror that it is folded into.
export function placeOf({ shown, mirrors }, row) {
  return Math.max(shown.indexOf(row), shown.indexOf(mirrors.get(row)));
}

export function pageOf(state) {
  const first = PAGE_ROWS * Math.floor(Math.max(placeOf(state, state.selected), 0) / PAGE_ROWS);
  return { first, rows: Array.from(state.shown.subarray(first, first + PAGE_ROWS)) };
}

export function createTable(result, actions) {
  const table = byId("table");
  const body = table.tBodies[0];
  const columns = [
    ...result.sides.map((side, key) => ({ key, ...side })),
    ...[...result.columns].map(([key, column]) => ({ key, ...column, isNumber: !column.texts })),
  ];
  const headers = columns.map(({ key, title, meaning, isNumber }) =>
    element(
      "th",
      { scope: "col", className: isNumber ? "number" : "" },
      button({ title: meaning }, () => actions.sortBy(key), title),
    ),
  );
  table.tHead.append(element("tr", {}, ...headers));
  body.onkeydown = (event) => {
    if (!Object.hasOwn(KEY_STEPS, event.key)) return;
    event.preventDefault();
    actions.step(KEY_STEPS[event.key]);
  };

  function contentOf(key, row, mirror) {
    const ofMirror = (text) => element("span", { className: "mirror" }, text);
    if (typeof key === "number") {
      return [key === 1 && mirror !== undefined ? ofMirror("⇄ ") : "", ...chipsOf(result, result.sides[key], row)];
    }
    const [own, reverse] = [row, mirror ?? row].map((each) => figure(result, key, each));
    return own === reverse ? [own] : [own, ofMirror(` ⇄ ${reverse}`)];
  }

  function cell({ key, title, isNumber }, row, mirror) {
    const made = element("td", { className: isNumber ? "number" : "" }, ...contentOf(key, row, mirror));
    made.classList.toggle("folded", key === 1 && mirror !== undefined);
    made.dataset.title = title; // for narrow screens, which have no columns
    return made;
  }

  function line(row, mirror, isSelected) {
    const cells = columns.map((column) => cell(column, row, mirror));
    const made = element("tr", { tabIndex: isSelected ? 0 : -1, onclick: () => actions.select(row) }, ...cells);
    made.setAttribute("aria-selected", isSelected);
    return made;
  }

  function turnTo(id, place, shown) {
    // A disabled button would lose the keyboard's focus.
    byId(id).setAttribute("aria-disabled", shown[place] === undefined);
    byId(id).onclick = () => shown[place] === undefined || actions.select(shown[place]);
  }

  return function drawTable(state) {
    const { shown, mirrors, sorting } = state;
    columns.forEach(({ key }, i) => {
      headers[i].setAttribute(
        "aria-sort",
        key !== sorting.key ? "none" : sorting.isDescending ? "descending" : "ascending",
      );
    });
    const [{ first, rows }, hadFocus] = [pageOf(state), body.contains(document.activeElement)];
    const chosen = placeOf(state, state.selected) - first;
    body.replaceChildren(...rows.map((row, i) => line(row, mirrors.get(row), i === chosen)));
    if (hadFocus) body.rows[chosen]?.focus();
    byId("page").textContent = rows.length
      ? `${whole(first + 1)}–${whole(first + rows.length)} of ${whole(shown.length)}`
      : "";
    turnTo("previous", first - PAGE_ROWS, shown);
    turnTo("next", first + PAGE_ROWS, shown);
  };
}
