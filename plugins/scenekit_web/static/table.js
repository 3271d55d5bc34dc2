// The table under review: which one it is, how it stands, and the filter on it.

import { $, counted, h } from "./dom.js";
import { inform } from "./jobs.js";
import { get, latest, tell } from "./link.js";

const BUSY_MS = 300; // between two looks at how it stands, while the server works
const IDLE_MS = 3000;

let timer;
let isAwaited = false;
let current = 0; // the table's number
let stamp; // the server's

export const stamped = (fields) => ({ ...fields, stamp });

export const path = (rest = "") => `/tables/${current}${rest}`;
export const filter = () => Object.fromEntries(new FormData($("filters")));

export function offer(select, entries) {
  const { value } = select;
  if (JSON.stringify(entries) === JSON.stringify([...select.options].map((o) => [o.value, o.text]))) return;
  select.replaceChildren(...entries.map(([value, text]) => h("option", { value }, text)));
  if (entries.some(([other]) => other === value)) select.value = value;
}

/** Ask how the table stands, now and from now on. */
export async function look() {
  const asked = current;
  const status = await get(path())
    .catch(() => get("/tables/0").then((first) => (first.stamp === stamp ? Promise.reject(new Error("That table cannot be opened.")) : first)))
    .catch((error) => void ($("learning").textContent = error.message));
  if (asked !== current) return;
  if (status && stamp && status.stamp !== stamp) return restarted(status.stamp);
  stamp ??= status?.stamp;
  if (status?.successors[current]) return open(status.successors[current]);
  const isBusy = status && (status.is_teaching || status.rows_to_score || status.is_seeking || status.search?.is_running || status.scan?.is_running);
  clearTimeout(timer);
  timer = setTimeout(look, isBusy ? BUSY_MS : IDLE_MS);
  if (!status) return;
  const isNews = isAwaited || JSON.stringify(status) !== JSON.stringify(latest.status);
  isAwaited = false;
  show(status);
  if (isNews) tell("status", status);
}

/** What is on the page may be of another table now. */
function restarted(fresh) {
  stamp = fresh;
  inform("The review was started again", "Its table has been loaded anew.");
  return open(0);
}

/** A job has begun. Its outcome is news even if it is the same as the last one's. */
export function lookAnew() {
  isAwaited = true;
  look();
}

export async function open(index, order = "telling") {
  current = Number(index);
  history.replaceState(null, "", current ? `?table=${current}` : location.pathname + location.hash);
  $("filters").reset();
  $("filters").elements.order.value = order;
  await look();
  if (current !== Number(index)) return;
  if (latest.status?.is_survey) $("filters").elements.order.value = "best";
  tell("table", current);
  tell("filter", filter());
}

function show({ tables, sounds, rows, marks, dictionary, is_teaching, rows_to_score, trouble, successors, is_survey, near_misses }) {
  offer($("table"), tables.map((name, index) => [String(index), name]).filter(([index]) => !successors[index]));
  $("table").value = current;
  offer($("filters").elements.sound, [["", "All"], ...sounds.map((name) => [name, name])]);
  $("names").replaceChildren(...sounds.map((value) => h("option", { value })));
  const made = Object.entries(marks).map(([mark, count]) => `${count} ${mark}`);
  $("progress").textContent = [counted(rows, "row"), ...made, ...(near_misses ? [`${near_misses.toLocaleString()} near miss${near_misses > 1 ? "es" : ""}`] : [])].join(" · ");
  let doing = dictionary ? `Each mark teaches ${dictionary}.` : "Marks are only saved. To teach from them, start with -d.";
  if (is_survey) doing = dictionary ? `A mark teaches ${dictionary} once its group has a name.` : "Marks are saved, and teach once their group has a name.";
  if (rows_to_score) doing = `Scoring ${counted(rows_to_score, "row")} again…`;
  if (is_teaching) doing = "Teaching…";
  $("learning").textContent = $("learning").title = trouble || doing;
  $("learning").classList.toggle("refusal", Boolean(trouble));
}

/** After a reload, the same table is open, unless the server has been restarted. */
export async function start() {
  $("choice").open = matchMedia("(min-width: 40rem)").matches;
  $("table").onchange = () => open($("table").value);
  $("filters").onchange = () => tell("filter", filter());
  $("filters").onsubmit = (event) => event.preventDefault();
  const wanted = Number(new URLSearchParams(location.search).get("table"));
  open(wanted && (await get(`/tables/${wanted}`).catch(() => null)) ? wanted : 0);
}
