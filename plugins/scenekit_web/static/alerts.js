// The banner at the top: what was heard, until someone has seen it, and whether anything can be.

import { $, badge, h, icon, when } from "./dom.js";
import { latest, on, post } from "./link.js";

const PRECEDENCE_MS = 60_000; // for which a taught or an abnormal sound stays ahead of later novel ones
const FAMILIAR = 0.5; // from which a novel sound is part of the place
const REMEMBERED_EVENTS = 1000;

// For each state of the source: its name, and what is wrong, if anything.
const STATES = {
  starting: ["Starting"],
  open: ["Listening"],
  well: ["Listening"],
  closed: ["Not listening"],
  ended: ["Input ended"],
  clipping: ["Too loud", "The input is clipping. Turn its gain down."],
  silent: ["Cannot hear", "The input gives only silence. Check that it is not muted."],
  stalled: ["Cannot hear", "The input has stalled. Check the program that sends it."],
  lost: ["Cannot hear", "The input is gone. Check the microphone or the stream."],
  offline: ["No connection", "scenekit cannot be reached, so this page shows no alerts. Trying again."],
};
const CALM = {
  starting: ["Getting ready", "This takes a moment."],
  ended: ["The input has ended", "You can still play, name and teach sounds."],
};

// The server knows what nobody has seen. An event that is not in its history yet alerts all the same.
const announced = new Set();
let fresh = [];
let seenId = 0;

const state = () => (latest.connected === false ? "offline" : (latest.source?.state ?? "starting"));
export const isHearing = () => ["open", "well", "clipping"].includes(state());
const alerts = ({ kind, familiarity }) => kind !== "everyday" && (!(familiarity >= FAMILIAR) || latest.setup?.alerts_on_familiar);

/** The latest of each label, with their number. */
function unseen() {
  const byLabel = new Map();
  const stored = (latest.history?.unseen ?? []).filter(({ id }) => id > seenId).toReversed();
  for (const event of [...stored, ...fresh].filter(alerts)) {
    byLabel.set(event.label, { ...event, count: (byLabel.get(event.label)?.count ?? 0) + (event.count ?? 1) });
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

function show() {
  const [name, trouble] = STATES[state()] ?? STATES.open;
  const rank = ({ kind, time }) => Date.parse(time) + (kind !== "novel") * PRECEDENCE_MS;
  const [first, ...others] = unseen().sort((a, b) => rank(b) - rank(a));
  let [title, detail] = CALM[state()] ?? (isHearing() ? ["No alerts", "What is heard will show here."] : [name, ""]);
  if (first) {
    const times = ({ count }) => (count > 1 ? `\u00a0×${count}` : "");
    const group = first.kind === "novel" && first.label !== "unknown" ? ` ${first.label}` : "";
    title = { novel: "New sound", abnormal: "Abnormal" }[first.kind] ?? first.label;
    detail = `${first.message ? `${first.message} · ` : ""}Heard${group}${times(first)} at ${when(first.time)}`;
    if (others.length) detail += ` · Also: ${others.map((event) => event.label + times(event)).join(", ")}`;
  }
  $("alert").dataset.kind = first?.kind ?? "quiet";
  $("alert-seen").hidden = !first;
  write($("alert-news"), badge(first?.kind ?? "quiet"), h("div", {}, h("strong", {}, title), h("p", {}, detail)));
  write($("trouble"), trouble && h("p", {}, icon("warning"), h("span", {}, h("b", {}, `${name}. `), trouble)));
  write($("source"), icon(trouble ? "warning" : isHearing() ? "microphone" : "stop"), name);
  $("source").className = trouble ? "bad" : isHearing() ? "good" : "";
  $("source-name").textContent = latest.source?.name ?? "";
  document.title = first || trouble ? `(!) ${first ? title : name} · scenekit` : "scenekit";
}

/** A screen reader speaks at each change, so what is the same is left alone. */
function write(region, ...children) {
  const next = h("div", {}, children);
  if (next.textContent !== region.textContent) region.replaceChildren(...next.childNodes);
}

function acknowledge() {
  [fresh, seenId] = [[], Math.max(seenId, ...(latest.history?.unseen ?? []).map(({ id }) => id))];
  post("/alerts/seen", { id: seenId }).catch(() => {}); // then only this page knows
  show();
}

$("alert-seen").onclick = acknowledge;
addEventListener("keydown", ({ key }) => key === "Escape" && !document.querySelector("dialog[open]") && acknowledge());
on("source", show);
on("connected", show);
show();
