// A survey's groups, each with its best cards, and the buttons that name, merge and drop it.

import { $, button, counted, fill, h } from "./dom.js";
import { complain } from "./jobs.js";
import { get, latest, on, post, tell } from "./link.js";
import { play, playButton } from "./player.js";
import { ask } from "./question.js";
import { axes, hertz, length, thumbnail } from "./scale.js";
import { filter, look, path, stamped } from "./table.js";

const PAGE = 12;

let first = 0;
let asked = 0; // an answer that comes after a later question's is dropped
let page = { groups: [], total: 0 };
const changes = []; // of this visit, in words
const busy = new Set(); // the labels of the groups that are being changed

async function load(from = first) {
  const question = ++asked;
  const answer = await get(path("/groups"), { first: from }).catch((error) => complain("Loading", error.message));
  if (!answer || question !== asked) return;
  if (!answer.groups.length && from > 0) return load(0);
  for (const card of answer.groups.flatMap(({ best }) => best)) card.path = path(`/rows/${card.row}`);
  [page, first] = [answer, from];
  draw();
  suggest();
}

async function suggest() {
  $("birdnet").hidden = Boolean(sessionStorage.suggests);
  for (const group of sessionStorage.suggests ? page.groups : []) {
    if (group.state !== "group" || !page.groups.includes(group)) continue;
    try {
      group.species = (await (await post(path("/groups/species"), { group: group.label })).json()).species;
    } catch (error) {
      delete sessionStorage.suggests;
      $("birdnet").hidden = false;
      return complain("Suggesting species", error.message);
    }
    draw();
  }
}

/** The other groups that BirdNET takes for the same species. */
function kin({ label, species }) {
  return page.groups.filter((other) => other.label !== label && species?.[0] && other.species?.[0]?.[0] === species[0][0]).map((other) => other.label);
}

function suggestions({ label, state, species, others }) {
  if (state !== "group" || !sessionStorage.suggests) return null;
  if (!species?.length) return h("p.soft", {}, species ? "BirdNET suggests no species." : "Asking BirdNET…");
  const all = async () => {
    for (const each of [label, ...others]) await change("Naming", "name", each, species[0][0]);
  };
  return h(
    "div.actions.species",
    {},
    species.map(([name, confidence]) => button(`${name} · ${confidence.toFixed(2)}`, label, () => change("Naming", "name", label, name), "check")),
    others.length > 0 && button(`Merge with ${others.join(", ")} under the first name`, label, all),
  );
}

function draw() {
  const { groups, total } = page;
  fill($("group-list"), groups.map((group) => ({ ...group, others: kin(group), isBusy: busy.has(group.label) })), ({ label }) => label, element);
  $("groups-shown").textContent = `${first + 1} to ${first + groups.length} of ${counted(total, "group")}`;
  $("regrouped").hidden = !changes.length;
  $("regrouped").firstChild.textContent = changes.at(-1);
  $("larger").disabled = first === 0;
  $("smaller").disabled = first + groups.length >= total;
}

function element(group) {
  const { label, state, count, best, seconds, low, high, sites, other_sites, days, hours, isBusy } = group;
  const where = [...sites.map(([site, rows]) => `${site} (${rows})`), other_sites && counted(other_sites, "other site")];
  const about = h(
    "div",
    {},
    h("h3", {}, label),
    h("p.soft", {}, `${counted(count, "row")} · ${length(seconds)} · ${hertz(low)} to ${hertz(high)}`),
    h("p.soft", {}, where.filter(Boolean).join(", ")),
    days && h("p.soft", {}, [...new Set(days)].join(" to ")),
    hours && byHour(hours),
    isBusy ? h("p.actions.soft", { role: "status" }, "Working…") : h("div.actions", {}, actions(group)),
    !isBusy && suggestions(group),
  );
  return h(`li.${state}`, { ariaLabel: label }, about, h("div.best", {}, best.map(cardButton)));
}

function cardButton(card) {
  const own = h("button", { type: "button", title: card.file, ariaLabel: `Play ${card.file} at ${card.onset} s`, ariaPressed: false }, thumbnail(card));
  own.onclick = () => play(own, `${card.path}/audio`);
  return own;
}

function byHour(hours) {
  const most = Math.max(...hours);
  const chart = h("div.hours", { role: "img", ariaLabel: `By hour. The most are from ${hours.indexOf(most)}:00.` });
  for (const rows of hours) chart.appendChild(h("span.hour")).style.height = `${(100 * rows) / most}%`;
  axes(chart, [0, 6, 12, 18, 24].map((hour) => [hour / 24, hour === 24 ? "24 h" : String(hour)]));
  return chart;
}

function actions({ label, state, best }) {
  const drop = () => change(state === "dropped" ? "Bringing back" : "Dropping", "drop", label);
  if (state === "dropped") return button("Bring back", label, drop);
  const naming = { title: `Name ${label}`, text: `Its typical rows will teach ${latest.status?.dictionary ?? "your dictionary"} this sound.`, verb: "Teach" };
  const loss = state === "named" ? ` The name ${label}, and the takes that it has taught, will go.` : "";
  const merging = { title: `Merge ${label}`, text: `Into which group? Its rows will get that label.${loss}`, verb: "Merge" };
  const dropping = { title: `Drop ${label}?`, text: loss, verb: "Drop" };
  return [
    playButton(`${best[0].path}/audio`, label),
    button("Name", label, () => ask(naming, state === "named" ? label : "", (name) => change("Naming", "name", label, name))),
    button("Merge", label, () => ask(merging, "", (name) => change("Merging", "merge", label, name))),
    button("Drop", label, state === "named" ? () => ask(dropping, null, drop) : drop),
    button("Rows", label, () => showRows(label)),
  ];
}

async function change(title, verb, group, name = "") {
  busy.add(group);
  draw();
  const note = () => (verb === "undo" ? changes.pop() : changes.push(name ? `${group} is now ${name}.` : `${group} was ${title === "Dropping" ? "dropped" : "brought back"}.`));
  await post(path(`/groups/${verb}`), stamped({ group, name })).then(note, (error) => complain(`${title} ${group}`, error.message));
  await look();
  busy.delete(group);
  await load();
  tell("filter", filter());
}

function showRows(label) {
  $("filters").elements.sound.value = label;
  tell("filter", filter());
  $("detections").focus({ preventScroll: true });
  $("detections").scrollIntoView();
}

for (const [id, step] of [["larger", -PAGE], ["smaller", PAGE]]) {
  $(id).onclick = () => load(Math.max(0, first + step)).then(() => $("groups").scrollIntoView());
}
$("regrouped").lastChild.onclick = ({ detail: clicks }) => clicks < 2 && change("Undoing", "undo", "the change");
$("suggest").onclick = () => {
  sessionStorage.suggests = true;
  load();
};
on("table", () => {
  changes.length = 0;
  $("groups").hidden = $("to-groups").hidden = !latest.status?.is_survey;
  if (!$("groups").hidden) load(0);
});
