// The table, a page at a time. The page is the one that has the selected row.

import { button, byId, element, itemChip, itemChips } from "./elements.js";
import { itemsOf } from "./rows.js";
import { describe, whole } from "./wording.js";

const PAGE_ROWS = 10;
const KEY_STEPS = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: PAGE_ROWS,
  PageUp: -PAGE_ROWS,
  End: Infinity,
  Home: -Infinity,
};

export function createTable(result, actions) {
  const [table, sideTitles] = [byId("table"), result.isRules ? ["If", "Then"] : ["Itemset"]];
  const body = table.tBodies[0];
  const columns = [
    ...sideTitles.map((title, key) => ({ key, title })),
    ...Object.keys(result.measures).map((key) => ({ key, ...describe(result, key) })),
  ];
  const headers = columns.map(({ key, title, format, meaning, isText }) =>
    element(
      "th",
      { scope: "col", className: format && !isText ? "number" : "" },
      button({ title: meaning ?? "" }, () => actions.sortBy(key), title),
    ),
  );
  table.tHead.append(element("tr", {}, ...headers));
  body.onkeydown = (event) => {
    if (!Object.hasOwn(KEY_STEPS, event.key)) return;
    event.preventDefault();
    actions.step(KEY_STEPS[event.key]);
  };

  function cell({ key, title, format, isText }, row) {
    const made = format
      ? element("td", { className: isText ? "" : "number" }, format(result.measures[key][row]))
      : element("td", {}, ...itemChips(itemsOf(result.sides[key], row), (id) => itemChip(result, id)));
    made.dataset.title = title; // for narrow screens, which have no columns
    return made;
  }

  function line(row, isSelected) {
    const cells = columns.map((column) => cell(column, row));
    const made = element("tr", { tabIndex: isSelected ? 0 : -1, onclick: () => actions.select(row) }, ...cells);
    made.setAttribute("aria-selected", isSelected);
    return made;
  }

  function turnTo(id, place, shown) {
    // A disabled button would lose the keyboard's focus.
    byId(id).setAttribute("aria-disabled", shown[place] === undefined);
    byId(id).onclick = () => shown[place] === undefined || actions.select(shown[place]);
  }

  return function drawTable({ shown, selected, sorting }) {
    columns.forEach(({ key }, i) => {
      headers[i].setAttribute(
        "aria-sort",
        key !== sorting.key ? "none" : sorting.isDescending ? "descending" : "ascending",
      );
    });
    const first = PAGE_ROWS * Math.floor(Math.max(shown.indexOf(selected), 0) / PAGE_ROWS);
    const [rows, hadFocus] = [
      Array.from(shown.subarray(first, first + PAGE_ROWS)),
      body.contains(document.activeElement),
    ];
    body.replaceChildren(...rows.map((row) => line(row, row === selected)));
    if (hadFocus) body.rows[rows.indexOf(selected)]?.focus();
    byId("page").textContent = rows.length
      ? `${whole(first + 1)}–${whole(first + rows.length)} of ${whole(shown.length)}`
      : "";
    turnTo("previous", first - PAGE_ROWS, shown);
    turnTo("next", first + PAGE_ROWS, shown);
  };
}
