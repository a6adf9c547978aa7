// The graph around one item: rules that lead to it on the left, and rules that start from it on the right.
// The nodes are ordinary elements, so that long labels wrap. The edges are drawn behind them.

import { button, byId, element, itemChip, itemChips } from "./elements.js";
import { counted, decimal, percent, whole } from "./formats.js";
import { hasItem, itemsOf } from "./rows.js";

const NODES_A_SIDE = 5;
const OFFERED_ITEMS = 300;

function svgElement(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

// The items of the shown rows, with the number of rows that have each: most first.
function tallyItems(result, shown) {
  const tally = new Uint32Array(result.labels.length);
  for (const { offsets, ids } of result.sides) {
    for (const row of shown) {
      for (let at = offsets[row]; at < offsets[row + 1]; at++) tally[ids[at]]++;
    }
  }
  return { tally, ranked: [...tally.keys()].filter((id) => tally[id]).sort((a, b) => tally[b] - tally[a]) };
}

// The rows for the two columns, in the table's order.
function rowsAround(result, shown, centre) {
  const isCentre = new Uint8Array(result.labels.length).fill(1, centre, centre + 1);
  const [starting, ending] = result.sides.map((side) => shown.filter((row) => hasItem(side, row, isCentre)));
  if (result.isRules) return [ending, starting];
  const rows = starting.filter((row) => result.measures.size[row] > 1);
  return [0, 1].map((column) => rows.filter((_, i) => i % 2 === column));
}

// The first rows, of which the last gives way to the selected one.
function firstWith(rows, selected) {
  const first = Array.from(rows.subarray(0, NODES_A_SIDE));
  return first.includes(selected) || !rows.includes(selected) ? first : [...first.slice(0, -1), selected];
}

function edge(frame, from, to, heights, look) {
  const [start, end] = [from, to].map((node) => node.getBoundingClientRect());
  const [x1, x2] = [start.right - frame.left, end.left - frame.left - (look.hasArrow ? 7 : 0)];
  const [y1, y2] = [start, end].map((box, i) => box.top + box.height * heights[i] - frame.top);
  const [middle, group] = [(x1 + x2) / 2, svgElement("g", { class: look.isSelected ? "edge selected" : "edge" })];
  group.append(
    svgElement("path", { d: `M${x1},${y1}C${middle},${y1} ${middle},${y2} ${x2},${y2}`, "stroke-width": look.width }),
  );
  if (look.hasArrow) group.append(svgElement("polygon", { points: `${x2},${y2 - 5} ${x2 + 7},${y2} ${x2},${y2 + 5}` }));
  return group;
}

export function createGraph(result, actions) {
  const [graph, chooser, { count, support, confidence, lift }] = [byId("graph"), byId("centre"), result.measures];
  let [tallied, items] = [null, null];
  byId("graph-title").textContent = `${result.isRules ? "Rules" : "Itemsets"} around `;
  chooser.onchange = () => actions.centreOn(Number(chooser.value));

  function offerItems(shown, centre) {
    if (shown !== tallied) [tallied, items] = [shown, tallyItems(result, shown)];
    const offered = items.ranked.slice(0, OFFERED_ITEMS);
    if (centre !== undefined && !offered.includes(centre)) offered.push(centre);
    const option = (value) =>
      element(
        "option",
        { value, selected: value === centre },
        `${result.labels[value]} (${whole(items.tally[value])})`,
      );
    chooser.replaceChildren(...offered.map(option));
  }

  function node(row, column, centre, isSelected) {
    const chip = (id) =>
      button(
        { className: "plain", title: "Put this item in the centre" },
        () => actions.centreOn(id),
        itemChip(result, id),
      );
    const [left, right] = result.sides.map((side) =>
      itemChips(
        itemsOf(side, row).filter((id) => id !== centre),
        chip,
      ),
    );
    const note = (text) => element("span", { className: "note" }, text);
    let [parts, figures] = [left, percent(support[row])];
    if (result.isRules) {
      figures = `${percent(confidence[row])}, lift ${decimal(lift[row])}`;
      if (column === 0 && right.length) parts = [...left, note(" also give "), ...right];
      if (column === 1) parts = left.length ? [note("with "), ...left, note(" → "), ...right] : right;
    }
    const choose = button({ className: "figures", title: "Select this row" }, () => actions.select(row), figures);
    return element("div", { className: isSelected ? "node selected" : "node" }, element("div", {}, ...parts), choose);
  }

  function drawEdges(columns, nodes, hub, selected) {
    const [frame, edges] = [graph.getBoundingClientRect(), svgElement("svg", { "aria-hidden": true })];
    const most = Math.max(...columns.flat().map((row) => count[row]));
    columns.forEach((rows, column) => {
      rows.forEach((row, i) => {
        const strength = (result.isRules ? confidence[row] : count[row] / most) || 0;
        const look = { width: 1 + 3.5 * strength, hasArrow: result.isRules, isSelected: row === selected };
        const [other, height] = [nodes[column][i], (i + 1) / (rows.length + 1)];
        edges.append(
          column ? edge(frame, hub, other, [height, 0.5], look) : edge(frame, other, hub, [0.5, height], look),
        );
      });
    });
    graph.prepend(edges);
  }

  return function drawGraph({ passing: shown, selected, centre }) {
    const hadFocus = graph.contains(document.activeElement);
    offerItems(shown, centre);
    byId("graph-card").hidden = centre === undefined;
    if (centre === undefined) return graph.replaceChildren();
    const around = rowsAround(result, shown, centre);
    const columns = around.map((rows) => firstWith(rows, selected));
    const nodes = columns.map((rows, column) => rows.map((row) => node(row, column, centre, row === selected)));
    const hub = element("div", { id: "hub" }, element("bdi", {}, result.labels[centre]));
    const [left, right] = nodes.map((members) => element("div", { className: "column" }, ...members));
    graph.replaceChildren(left, hub, right);
    drawEdges(columns, nodes, hub, selected);
    if (hadFocus) (graph.querySelector(".selected .figures") ?? chooser).focus();
    const [nAround, nDrawn] = [around, columns].map(([one, other]) => one.length + other.length);
    byId("graph-note").textContent =
      `${whole(nDrawn)} of the ${counted(nAround, result.isRules ? "rule" : "larger itemset")} with this item, in the table's order. ` +
      `A wider line means a higher ${result.isRules ? "confidence" : "support"}. Click an item to put it in the centre.`;
  };
}
