// Recent events, with their clips to see, play and judge, and their counts by day.

import { FAMILIAR } from "./alerts.js";
import { $, badge, button, fillListing, h, icon, offer, tally, when } from "./dom.js";
import { change, isBusy, onJobs } from "./jobs.js";
import { at as served, get, latest, on } from "./link.js";
import { playButton } from "./player.js";
import { askToTeach, confirmChange } from "./question.js";
import { soundNames } from "./sounds.js";
import { names } from "./sources.js";
import { steady } from "./steady.js";

let shown = 10;
let listing = null;
const held = steady($("events"), $("new-events"), draw);
const filter = () => Object.fromEntries([...new FormData($("event-filters"))].filter(([, value]) => value));

async function load() {
  const fields = filter();
  $("export").href = `${served("/events.csv")}?${new URLSearchParams(fields)}`;
  const isAll = !Object.keys(fields).length;
  const answer = isAll ? latest.history : await get("/events", fields).catch(({ message }) => ({ items: [], error: message }));
  if (JSON.stringify(fields) !== JSON.stringify(filter())) return;
  listing = answer;
  draw();
}

function offerSources() {
  const select = $("event-filters").elements.source;
  const every = [...new Set([...names(), ...(latest.history?.sources ?? [])])].filter(Boolean);
  select.parentElement.hidden = !every.length;
  offer(select, [["", "All"], ...every.map((name) => [name, name])]);
}

function draw() {
  if (!listing) return;
  const items = held.hold(listing.items, ({ id }) => id);
  const rows = items.slice(0, shown).map((item) => ({
    ...item,
    at: when(item.time),
    isDue: isDue(item),
    isBusy: isBusy(`event-${item.id}`),
  }));
  const emptiness = Object.keys(filter()).length ? "No event meets the filter." : "Nothing has been heard yet.";
  fillListing($("events"), listing, rows, ({ id }) => id, row, emptiness);
  $("more-events").hidden = items.length <= shown;
  tally($("daily"), ["day", "sound", "events"], (listing.days ?? []).map(({ day, label, count }) => [day, label, count]));
}

const isFamiliar = ({ familiarity }) => familiarity >= FAMILIAR;

/** A clip comes some seconds after its event. Its room is kept, so that no row moves then. */
function isDue(event) {
  const isRecent = Date.now() - new Date(event.time) < 60_000;
  return !event.clip && event.kind !== "everyday" && !isFamiliar(event) && latest.setup?.keeps_clips && isRecent;
}

function row(event) {
  const { id, kind, label, score, seconds, clip, at, message, source, isDue, echo_of: isEcho } = event;
  const about = `${label}${source ? ` in ${source}` : ""} at ${at}`;
  const facts = [isEcho ? `also in ${source}` : source, at, seconds !== null && `${seconds.toFixed(1)} s`, `score ${score.toFixed(2)}`];
  const isPassedOver = !clip && latest.setup.keeps_clips && isFamiliar(event) && !event.verdict;
  const picture = h("span.picture", {}, clip && h("img", { src: served(`/pictures/events/${id}`), alt: `Spectrogram of ${about}` }));
  const actions = isDue && kind !== "abnormal" ? h("span.state", {}, icon("turning"), "Saving its clip") : judgement(event, about);
  const why = isPassedOver && h("span.state", {}, "No clip is kept of a familiar sound");
  return h(
    "li",
    {},
    badge(kind),
    h("div.what", {}, h("b", {}, message ? `${label}: ${message}` : label), h("p.soft", {}, facts.filter(Boolean).join(" · "))),
    (clip || isDue) && picture,
    h("div.actions", {}, clip && playButton(`/audio/events/${id}`, about), why, actions),
  );
}

function judgement({ id, kind, label, heard, clip, verdict, isBusy }, about) {
  const isKnown = kind === "known";
  if (isBusy) return h("span.state", {}, icon("turning"), "Learning");
  if (verdict) {
    const word = isKnown ? `Marked ${verdict}` : { right: "Named", wrong: "Marked normal" }[verdict];
    return [
      h("span.state", {}, icon(verdict === "right" ? "check" : "cross"), isKnown && label !== heard ? `Not ${heard}` : word),
      button("Undo", about, () => change("Undoing the mark", `/events/${id}/undo`), "undo"),
    ];
  }
  if (kind === "abnormal") {
    const words = { title: "Is this normal too?", text: "Its sound will be learnt, and will raise no more alerts.", verb: "Mark normal" };
    return [
      button("This is normal too", about, () => confirmChange(words, "Teaching what is normal", `/events/${id}/normal`), "check"),
      clip && button("Name", about, () => askToTeach("this fault", `/events/${id}/right`), "pencil"),
    ];
  }
  if (!clip || kind === "everyday") return null;
  const [right, wrong] = [`/events/${id}/right`, `/events/${id}/wrong`];
  const doubt = isKnown
    ? { title: `Was this not ${label}?`, text: "The clip will be learnt as a counter-example.", verb: "Mark wrong" }
    : { title: "Is this normal here?", text: "The clip will be learnt as a background of this place.", verb: "Mark normal" };
  return [
    isKnown && button("Right", about, () => change(`Teaching ${label}`, right), "check"),
    button(isKnown ? "Wrong" : "Normal", about, () => confirmChange(doubt, "Marking the event", wrong), "cross"),
    button(isKnown ? "Other" : "Name", about, () => askToTeach(isKnown ? "the sound that it was" : "this sound", right), "pencil"),
  ];
}

$("more-events").onclick = () => {
  shown += 50;
  draw();
};
$("event-filters").onsubmit = (event) => event.preventDefault();
$("event-filters").onchange = () => {
  held.release();
  load();
};
on("history", load);
on("history", offerSources);
on("sources", offerSources);
on("pulse", draw); // after midnight, a time needs its date
onJobs(draw);
on("sounds", ({ normal }) => {
  const options = [["", "All"], ...soundNames().map((name) => [name, name]), ["unknown", "Anything new"]];
  if (normal) options.push(["abnormal", "Abnormal"]);
  // If the chosen sound has gone and one other has come, it was renamed.
  const select = $("event-filters").elements.sound;
  const [chosen, offered] = [select.value, [...select.options].map(({ value }) => value)];
  const added = options.map(([name]) => name).filter((name) => !offered.includes(name));
  const isRenamed = added.length === 1 && !options.some(([name]) => name === chosen);
  offer(select, options, isRenamed ? added[0] : chosen);
  if (select.value !== chosen) load();
});
