// The calls that meet the filter, counted by sound, site, day and hour.

import { $, h, tally } from "./dom.js";
import { get, on } from "./link.js";
import { filter, path } from "./table.js";

const SCOPES = {
  "": "All rows that meet the filter, marked or not, less those marked wrong.",
  right: "Only the rows marked right that meet the filter.",
  confirmed: "Only the rows marked right or renamed that meet the filter.",
  wrong: "Of the rows marked wrong, only the renamed ones, under their true names.",
  unsure: "Only the unsure rows that meet the filter.",
};

let marks = "";
let asked = 0; // an answer that comes after a later question's is dropped

const rounded = (value) => (value === null ? "" : Number(value.toPrecision(3)));

async function load() {
  const chosen = new FormData($("groupings"));
  // Unmarked is what a reviewer looks at. What is confirmed must count all the same.
  const mark = filter().mark === "none" ? "" : filter().mark;
  const fields = { ...filter(), mark, by: chosen.getAll("by"), unknown: chosen.get("unknown") ?? "" };
  const question = ++asked;
  $("export").href = `${path("/counts.csv")}?${new URLSearchParams(fields)}`;
  try {
    const { by, rows, total, rates, notes } = await get(path("/counts"), fields);
    if (question !== asked) return;
    const more = rates[0]?.length ? ["hours", "per hour"] : [];
    tally($("tally"), [...by, "calls", ...more], rows.map((row, n) => [...row, ...rates[n].map(rounded)]));
    const rest = total > rows.length ? [`The export has all ${total.toLocaleString()} lines.`] : [];
    $("counts-scope").textContent = SCOPES[fields.mark];
    $("counts-note").textContent = [...notes, ...rest].join(" ");
  } catch (error) {
    if (question !== asked) return;
    tally($("tally"), [], []);
    $("counts-note").replaceChildren(h("span.refusal", {}, error.message));
  }
}

$("groupings").onchange = load;
on("filter", load);
on("status", (status) => {
  if (marks && marks !== JSON.stringify(status.marks)) load();
  marks = JSON.stringify(status.marks);
});
