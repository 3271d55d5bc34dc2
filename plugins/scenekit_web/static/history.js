// Recent events, with their clips to play and to judge.

import { $, badge, button, fillListing, h, icon, when } from "./dom.js";
import { change, isBusy, onJobs } from "./jobs.js";
import { latest, on } from "./link.js";
import { playButton } from "./player.js";
import { askToTeach, confirmChange } from "./question.js";

let shown = 10;

function draw() {
  if (!latest.history) return;
  const { items } = latest.history;
  const rows = items.slice(0, shown).map((item) => ({
    ...item,
    at: when(item.time),
    isBusy: isBusy(`event-${item.id}`),
  }));
  fillListing($("events"), latest.history, rows, ({ id }) => id, row, "Nothing has been heard yet.");
  $("more-events").hidden = items.length <= shown;
}

function row(event) {
  const { id, kind, label, score, seconds, clip, at } = event;
  const about = `${label} at ${at}`;
  const facts = [at, seconds !== null && `${seconds.toFixed(1)} s`, `score ${score.toFixed(2)}`];
  return h(
    "li",
    {},
    badge(kind),
    h("div.what", {}, h("b", {}, label), h("p.soft", {}, facts.filter(Boolean).join(" · "))),
    h("div.actions", {}, clip && playButton(`/audio/events/${id}`, about), judgement(event, about)),
  );
}

function judgement({ id, kind, label, clip, verdict, isBusy }, about) {
  const isKnown = kind === "known";
  if (verdict) {
    const word = isKnown ? `Marked ${verdict}` : { right: "Named", wrong: "Marked normal" }[verdict];
    return h("span.state", {}, icon(verdict === "right" ? "check" : "cross"), word);
  }
  if (isBusy) return h("span.state", {}, icon("turning"), "Learning");
  if (!clip || kind === "everyday") return null;
  const [right, wrong] = [`/events/${id}/right`, `/events/${id}/wrong`];
  const doubt = isKnown
    ? { title: `Was this not ${label}?`, text: "The clip will be learnt as a counter-example.", verb: "Mark wrong" }
    : { title: "Is this normal here?", text: "The clip will be learnt as a background of this place.", verb: "Mark normal" };
  return [
    isKnown
      ? button("Right", about, () => change(`Teaching ${label}`, right), "check")
      : button("Name", about, () => askToTeach("this sound", right), "pencil"),
    button(isKnown ? "Wrong" : "Normal", about, () => confirmChange(doubt, "Marking the event", wrong), "cross"),
  ];
}

$("more-events").onclick = () => {
  shown += 50;
  draw();
};
on("history", draw);
on("pulse", draw); // after midnight, a time needs its date
onJobs(draw);
on("setup", ({ keeps_clips }) => {
  $("no-clips").hidden = keeps_clips;
  $("history-hint").hidden = !keeps_clips;
});
