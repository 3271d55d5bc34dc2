// The banner at the top: what was heard, until someone has seen it, and whether anything can be.

import { $, badge, h, icon, when } from "./dom.js";
import { latest, on, post } from "./link.js";
import { STATES, areSeveral, isHearing, names, sourceOf, stateOf } from "./sources.js";

const PRECEDENCE_MS = 60_000; // for which a taught or an abnormal sound stays ahead of later novel ones
export const FAMILIAR = 0.5; // from which a novel sound is part of the place
const REMEMBERED_EVENTS = 1000;

const CALM = {
  starting: ["Getting ready", "This takes a moment."],
  ended: ["The input has ended", "You can still play, name and teach sounds."],
};

// The server knows what nobody has seen. An event that is not in its history yet alerts all the same.
const announced = new Set();
let fresh = [];
let seenId = 0;

const alerts = ({ kind, familiarity, echo_of: isEcho }) =>
  kind !== "everyday" && !isEcho && (!(familiarity >= FAMILIAR) || latest.setup?.alerts_on_familiar);

/** The latest of each label and source, with their number. */
function unseen() {
  const byLabel = new Map();
  const stored = (latest.history?.unseen ?? []).filter(({ id }) => id > seenId).toReversed();
  for (const event of [...stored, ...fresh].filter(alerts)) {
    const key = JSON.stringify([event.label, event.source]);
    byLabel.set(key, { ...event, count: (byLabel.get(key)?.count ?? 0) + (event.count ?? 1) });
  }
  return [...byLabel.values()];
}

on("history", ({ items }) => {
  fresh = fresh.filter((event) => !items.some(({ time, number }) => time === event.time && number === event.id));
  show();
});

on("event", (event, isReplay) => {
  const key = `${event.time} ${event.id}`;
  if (announced.has(key) || !alerts(event)) return;
  announced.add(key);
  if (announced.size > REMEMBERED_EVENTS) announced.delete(announced.values().next().value);
  if (isReplay) return;
  fresh.push(event);
  show();
  if (!matchMedia("(prefers-reduced-motion)").matches) {
    // Slower than three flashes a second, which could cause a seizure.
    const peak = { offset: 0.5, backgroundColor: "#fff", boxShadow: "0 0 0 0.5rem var(--ink)" };
    $("alert").animate([peak], { duration: 700, iterations: 4 });
  }
  if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.([300, 150, 300]);
});

/** A word for all sources together, and what is wrong, if anything: its name and the advice. */
function condition() {
  const words = (source) => STATES[stateOf(source)] ?? STATES.open;
  const hearing = names().filter((source) => isHearing(source));
  const troubled = names().filter((source) => words(source)[1]);
  const [fault, advice] = words(troubled[0] ?? hearing[0] ?? names()[0]);
  if (!areSeveral() || latest.connected === false) return [fault, fault, advice];
  const isMixed = troubled.some((source) => words(source)[1] !== advice);
  return [
    hearing.length ? `Hears ${hearing.length} of ${names().length}` : fault,
    `${isMixed ? "Trouble" : fault}: ${troubled.join(", ")}`,
    isMixed ? "Each one’s state is under Now." : advice,
  ];
}

function show() {
  const [name, fault, trouble] = condition();
  const hears = names().some((source) => isHearing(source));
  const where = ({ source }) => (source ? ` in ${source}` : "");
  const rank = ({ kind, time }) => Date.parse(time) + (kind !== "novel") * PRECEDENCE_MS;
  const [first, ...others] = unseen().sort((a, b) => rank(b) - rank(a));
  let [title, detail] = hears ? ["No alerts", "What is heard will show here."] : (CALM[stateOf(names()[0])] ?? [name, ""]);
  if (first) {
    const times = ({ count }) => (count > 1 ? `\u00a0×${count}` : "");
    const group = first.kind === "novel" && first.label !== "unknown" ? ` ${first.label}` : "";
    title = { novel: "New sound", abnormal: "Abnormal" }[first.kind] ?? first.label;
    detail = `${first.message ? `${first.message} · ` : ""}Heard${group}${where(first)}${times(first)} at ${when(first.time)}`;
    if (others.length) detail += ` · Also: ${others.map((event) => event.label + where(event) + times(event)).join(", ")}`;
  }
  $("alert").dataset.kind = first?.kind ?? "quiet";
  $("alert-seen").hidden = !first;
  write($("alert-news"), badge(first?.kind ?? "quiet"), h("div", {}, h("strong", {}, title), h("p", {}, detail)));
  write($("trouble"), trouble && h("p", {}, icon("warning"), h("span", {}, h("b", {}, `${fault}. `), trouble)));
  write($("source"), icon(trouble ? "warning" : hears ? "microphone" : "stop"), name);
  $("source").className = trouble ? "bad" : hears ? "good" : "";
  $("source-name").textContent = sourceOf().title;
  document.title = first || trouble ? `(!) ${first ? title : fault} · scenekit` : "scenekit";
}

/** A screen reader speaks at each change, so what is the same is left alone. */
function write(region, ...children) {
  const next = h("div", {}, children);
  if (next.innerHTML !== region.innerHTML) region.replaceChildren(...next.childNodes);
}

function acknowledge() {
  [fresh, seenId] = [[], Math.max(seenId, ...(latest.history?.unseen ?? []).map(({ id }) => id))];
  post("/alerts/seen", { id: seenId }).catch(() => {}); // then only this page knows
  show();
}

$("alert-seen").onclick = acknowledge;
addEventListener("keydown", ({ key }) => key === "Escape" && !document.querySelector("dialog[open]") && acknowledge());
for (const topic of ["source", "sources", "chosen", "connected"]) on(topic, show);
show();
