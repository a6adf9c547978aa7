// The groups that the rows link, largest first. The kind's `endsOf` gives the two numbers that a row links.

import { button, byId, element, itemChip, itemChips } from "./elements.js";
import { counted, whole } from "./formats.js";
import { itemsOf } from "./rows.js";

const SHOWN_GROUPS = 8;

function findGroups(result, kind, rows) {
  const leaders = new Map();
  function leaderOf(start) {
    let end = start;
    while (leaders.has(end)) end = leaders.get(end);
    for (let at = start; at !== end; ) {
      const next = leaders.get(at);
      leaders.set(at, end);
      at = next;
    }
    return end;
  }
  for (const row of rows) {
    const [one, other] = kind.endsOf(result, row).map(leaderOf);
    if (one !== other) leaders.set(other, one);
  }
  const byLeader = new Map();
  const groupOf = (row) => byLeader.get(leaderOf(kind.endsOf(result, row)[0]));
  for (const row of rows) {
    // A group's `members` has the first row of each.
    if (!groupOf(row)) byLeader.set(leaderOf(kind.endsOf(result, row)[0]), { members: new Map() });
    const { members } = groupOf(row);
    for (const id of result.sides.flatMap((side) => itemsOf(side, row))) {
      if (!members.has(id)) members.set(id, row);
    }
  }
  return { groupOf, ranked: [...byLeader.values()].sort((a, b) => b.members.size - a.members.size) };
}

export function createGroups(result, actions, kind) {
  let [grouped, groups] = [null, null];

  function box({ members }, isSelected) {
    const chip = (id) => button({ className: "plain" }, () => actions.select(members.get(id)), itemChip(result, id));
    const size = element("div", { className: "note" }, counted(members.size, "member"));
    const className = isSelected ? "group selected" : "group";
    return element("div", { className }, size, ...itemChips([...members.keys()], chip));
  }

  return function drawGroups({ passing, selected }) {
    const [frame, hadFocus] = [byId("groups"), byId("groups").contains(document.activeElement)];
    byId("groups-card").hidden = selected === undefined;
    if (selected === undefined) return frame.replaceChildren();
    if (passing !== grouped) [grouped, groups] = [passing, findGroups(result, kind, passing)];
    const [chosen, first] = [groups.groupOf(selected), groups.ranked.slice(0, SHOWN_GROUPS)];
    const drawn = first.includes(chosen) ? first : [chosen, ...first.slice(0, -1)];
    frame.replaceChildren(...drawn.map((group) => box(group, group === chosen)));
    if (hadFocus) frame.querySelector(".selected button").focus();
    byId("groups-note").textContent =
      `${whole(drawn.length)} of ${counted(groups.ranked.length, "group")}: the selected row's, and the largest. ` +
      "A chain of similar pairs is enough to link two members.";
  };
}
