// The search, and a limit for each column.

import { byId, element } from "./elements.js";
import { folded, hasItem, searchLabels } from "./rows.js";

// To shift the decimal point in the text is exact, so that a confidence of 29/100 meets 29%.
function fractionOf(percentText) {
  const [digits, exponent = 0] = percentText.toLowerCase().split("e");
  return Number(`${digits}e${exponent - 2}`);
}

function limitField({ name, title, style, limit, texts }) {
  const input = texts
    ? element("input", { id: `has-${name}`, type: "search", spellcheck: false })
    : element("input", { id: `${limit}-${name}`, type: "number", step: "any" });
  const noun = title === name ? name : title.toLowerCase(); // A user's own name stays as it is.
  const bound = `${limit === "max" ? "Max." : "Min."} ${noun}${style === "percent" ? ", %" : ""}`;
  byId("limits").append(element("label", {}, texts ? `${title} contains` : bound, input));
  return input;
}

// A test of a column's value. An undefined measure meets no limit.
function testOf({ style, limit, texts }, typed) {
  if (texts) {
    const meets = texts.map((text) => folded(text).includes(folded(typed)));
    return (position) => meets[position];
  }
  const bound = style === "percent" ? fractionOf(typed) : Number(typed);
  return limit === "max" ? (value) => value <= bound : (value) => value >= bound;
}

// Returns the function that applies them. It gives the rows that the limits and the hidden terms allow, and of those
// the rows that also have the wanted terms.
export function createFilters(result, kind) {
  const limited = [...result.columns.values()].filter((column) => column.limit);
  const inputs = limited.map(limitField);
  if (kind.firstSearched === undefined) {
    byId("side").parentElement.remove();
  } else {
    const options = result.sides.map(({ title }, i) => [String(i), `“${title}” only`]);
    const optionOf = ([value, text]) =>
      element("option", { value, defaultSelected: value === kind.firstSearched }, text);
    byId("side").append(...[["", "any column"], ...options].map(optionOf));
  }

  return function applyFilters(rows) {
    const [terms, side] = [searchLabels(result, byId("search").value), byId("side")?.value];
    const has = (row, term, sides) => sides.some((each) => hasItem(each, row, term));
    let allowed = rows;
    limited.forEach((column, i) => {
      if (inputs[i].value === "") return;
      const [meets, values] = [testOf(column, inputs[i].value), result.measures[column.name]];
      allowed = allowed.filter((row) => meets(values[row]));
    });
    for (const term of terms.hidden) allowed = allowed.filter((row) => !has(row, term, result.sides));
    let passing = allowed;
    const searched = side ? [result.sides[side]] : result.sides;
    for (const term of terms.wanted) passing = passing.filter((row) => has(row, term, searched));
    return { terms: terms.wanted, allowed, passing };
  };
}
