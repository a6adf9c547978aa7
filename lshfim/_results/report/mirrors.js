// Folding "a → b" and "b → a" into one row of the table.

import { itemsOf } from "./rows.js";

// Returns the rows that stay, which are the first of each pair, and a map from each row of a pair to the other.
export function foldMirrors(result, rows) {
  const [waiting, mirrors] = [new Map(), new Map()];
  const shown = rows.filter((row) => {
    const [left, right] = result.sides.map((side) => itemsOf(side, row).join());
    const mirror = waiting.get(`${right}>${left}`);
    if (mirror === undefined) {
      waiting.set(`${left}>${right}`, row);
      return true;
    }
    waiting.delete(`${right}>${left}`);
    mirrors.set(row, mirror).set(mirror, row);
    return false;
  });
  return { shown, mirrors };
}
