// Rows as CSV, with the names of the exports. A set is a JSON array, which no spreadsheet takes for a formula.

import { element } from "./elements.js";
import { itemsOf } from "./rows.js";

const BYTE_ORDER_MARK = "\ufeff"; // without it, Excel does not read UTF-8

function sideCell(result, side, row) {
  const words = itemsOf(side, row).map((id) => result.csvLabels[id]);
  return side.isSet ? `"[${words.join().replaceAll('"', '""')}]"` : words.join();
}

function csvColumns(result) {
  const supports = (result.sideCounts ?? []).map((counts, i) => [
    `${result.sides[i].name.slice(0, -1)} support`,
    (row) => counts[row] / result.nTransactions,
  ]);
  return [
    ...result.sides.map((side) => [side.name, (row) => sideCell(result, side, row)]),
    ...supports,
    ...Object.entries(result.measures).map(([name, values]) => {
      const { cells } = result.columns.get(name);
      return [name, (row) => (cells ? cells[values[row]] : values[row])];
    }),
  ];
}

export function download(result, shown) {
  const columns = csvColumns(result);
  const lines = Array.from(shown, (row) => columns.map(([, cell]) => cell(row)).join(","));
  const text = [BYTE_ORDER_MARK + columns.map(([name]) => name), ...lines, ""].join("\n");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  element("a", { href, download: `${result.kind}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
