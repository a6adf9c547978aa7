// What the kinds with counted sets share. In every kind, a sentence is a list of texts and of lists of item ids.

import { counted, decimal, money, percent, whole } from "./formats.js";
import { itemsOf } from "./rows.js";

export function sizesAndCounts({ counts, nTransactions, sides }) {
  const count = Float64Array.from(counts);
  return { size: Float64Array.from(sides[0].sizes), count, support: count.map((both) => both / nTransactions) };
}

export function howCommon(result, row) {
  const { count, support } = result.measures;
  return [
    `${whole(count[row])} of the ${counted(result.nTransactions, "transaction")} (${percent(support[row])})`,
    count[row] === 1 ? " contains " : " contain ",
    itemsOf(result.sides[0], row),
    ".",
  ];
}

export function howMuchWorth(result, row) {
  if (!result.isAssessed) return [];
  const { expected, adjusted_lift: lift, customers, value, extra_value: extra } = result.measures;
  const parts = [];
  if (Number.isFinite(lift[row])) {
    const chance = result.isRules ? "Allowing for basket size, chance" : "Chance";
    parts.push(` ${chance} would give ${decimal(expected[row])}, so the count is ${decimal(lift[row])} times that.`);
  }
  if (customers?.[row] > 0) parts.push(` It rests on ${counted(customers[row], "customer")}.`);
  if (value && result.measures.count[row] > 0) {
    const beyond = extra[row] > 0 ? `, of which ${money(extra[row])} is beyond what chance would give` : "";
    parts.push(` The items brought in ${money(value[row])} there${beyond}.`);
  }
  return parts;
}

export function fromTransactions(result) {
  return ` from ${counted(result.nTransactions, "transaction")}`;
}
