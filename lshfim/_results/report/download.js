// The shown rows as CSV that `lshfim.load` reads. A set is a JSON array, which no spreadsheet takes for a formula.

import { element } from "./elements.js";
import { itemsOf } from "./rows.js";

const BYTE_ORDER_MARK = "\ufeff"; // without it, Excel does not read UTF-8

function csvColumns(result) {
  const words = result.labelsAsJson.map((word) => word.replaceAll('"', '""'));
  const names = result.isRules ? ["antecedents", "consequents"] : ["itemsets"];
  const supports = (result.sideCounts ?? []).map((counts, i) => [
    `${names[i].slice(0, -1)} support`,
    (row) => counts[row] / result.nTransactions,
  ]);
  return [
    ...result.sides.map((side, i) => [names[i], (row) => `"[${itemsOf(side, row).map((id) => words[id])}]"`]),
    ...supports,
    ...Object.entries(result.measures).map(([name, values]) => {
      const cells = result.extras.get(name)?.cells;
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
