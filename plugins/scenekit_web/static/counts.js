// The calls that meet the filter, counted by sound, site, day and hour.

import { $, h, tally } from "./dom.js";
import { get, on } from "./link.js";
import { filter, path } from "./table.js";

let marks = "";

async function load() {
  const fields = { ...filter(), by: new FormData($("groupings")).getAll("by") };
  $("export").href = `${path("/counts.csv")}?${new URLSearchParams(fields)}`;
  try {
    const { by, rows, total } = await get(path("/counts"), fields);
    tally($("tally"), [...by, "calls"], rows);
    const rest = total > rows.length ? ` The export has all ${total.toLocaleString()} lines.` : "";
    $("counts-note").textContent = `Of the rows that meet the filter, less those marked wrong. A site is a folder.${rest}`;
  } catch (error) {
    $("counts-note").replaceChildren(h("span.refusal", {}, error.message));
  }
}

$("groupings").onchange = load;
on("filter", load);
on("status", (status) => {
  if (marks && marks !== JSON.stringify(status.marks)) load();
  marks = JSON.stringify(status.marks);
});
