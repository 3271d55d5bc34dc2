// The table under review: which one it is, how it stands, and the filter on it.

import { $, counted, h } from "./dom.js";
import { get, latest, tell } from "./link.js";

const BUSY_MS = 300; // between two looks at how it stands, while the server works
const IDLE_MS = 3000;

let timer;

export const path = (rest = "") => `/tables/${$("table").value || 0}${rest}`;
export const filter = () => Object.fromEntries(new FormData($("filters")));

export function offer(select, entries) {
  const { value } = select;
  if (JSON.stringify(entries) === JSON.stringify([...select.options].map((o) => [o.value, o.text]))) return;
  select.replaceChildren(...entries.map(([value, text]) => h("option", { value }, text)));
  if (entries.some(([other]) => other === value)) select.value = value;
}

/** Ask how the table stands, now and from now on. */
export async function look() {
  const status = await get(path()).catch((error) => void ($("learning").textContent = error.message));
  const isBusy = status && (status.is_teaching || status.rows_to_score || status.search?.is_running);
  clearTimeout(timer);
  timer = setTimeout(look, isBusy ? BUSY_MS : IDLE_MS);
  if (!status) return;
  const isNews = JSON.stringify(status) !== JSON.stringify(latest.status);
  show(status);
  if (isNews) tell("status", status);
}

export async function open(index) {
  $("table").value = index;
  $("filters").reset();
  if (index > 0) $("filters").elements.order.value = "best";
  await look();
  tell("filter", filter());
}

function show({ tables, sounds, rows, marks, dictionary, is_teaching, rows_to_score, trouble }) {
  offer($("table"), tables.map((name, index) => [String(index), name]));
  offer($("filters").elements.sound, [["", "All"], ...sounds.map((name) => [name, name])]);
  $("names").replaceChildren(...sounds.map((value) => h("option", { value })));
  const made = Object.entries(marks).map(([mark, count]) => `${count} ${mark}`);
  $("progress").textContent = [counted(rows, "row"), ...made].join(" · ");
  let doing = dictionary ? `Each mark teaches ${dictionary}.` : "Marks are only saved. To teach from them, start with -d.";
  if (rows_to_score) doing = `Scoring ${counted(rows_to_score, "row")} again…`;
  if (is_teaching) doing = "Teaching…";
  $("learning").textContent = $("learning").title = trouble || doing;
  $("learning").classList.toggle("refusal", Boolean(trouble));
}

export function start() {
  $("choice").open = matchMedia("(min-width: 40rem)").matches;
  $("table").onchange = () => open($("table").value);
  $("filters").onchange = () => tell("filter", filter());
  $("filters").onsubmit = (event) => event.preventDefault();
  open(0);
}
