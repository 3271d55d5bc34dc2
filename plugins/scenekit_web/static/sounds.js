// The taught sounds, with their takes and settings, and the guide while there are none.

import { $, button, counted, fillListing, h, icon } from "./dom.js";
import { change } from "./jobs.js";
import { openLesson } from "./lesson.js";
import { latest, on } from "./link.js";
import { playButton } from "./player.js";
import { ask, askName, confirmChange } from "./question.js";

const SETTLING_MS = 600; // so that several presses of an arrow key make one change
export const UNDOING = "The audio is kept for 30 days, in which Restore brings it back.";

const opened = new Set(); // the names of the rows that are unfolded

/** The taught ones, and the common ones that the dictionary has. */
export function soundNames() {
  const { items, common = [] } = latest.sounds;
  return [...new Set([...items, ...common].map(({ name }) => name).filter(Boolean))].sort();
}

on("sounds", (listing) => {
  const { items, novelty, backgrounds, error } = listing;
  const others = novelty === undefined ? [] : [{ name: "unknown", sensitivity: novelty, takes: backgrounds }];
  fillListing($("taught"), listing, [...items, ...others], ({ name }) => name, row, "No sound has been taught yet.");
  $("guide").hidden = items.length > 0 || Boolean(error || listing.normal);
  $("names").replaceChildren(...soundNames().map((name) => h("option", { value: name })));
});
// A slider must not go on showing a value that was refused.
on("job", ({ state }) => {
  for (const input of state === "failed" ? document.querySelectorAll(".slider input") : []) {
    input.value = input.defaultValue;
    input.oninput();
  }
});
on("setup", ({ dictionary }) => {
  $("dictionary").textContent = dictionary;
});
$("restore").onclick = () => {
  const words = { title: "Restore?", text: "The sound or the takes that were removed last come back.", verb: "Restore" };
  ask(words, null, () => restore(""));
};
on("restore", (name) => restore(name));

function restore(name, to = "") {
  const retry = () => restore(name, to);
  retry.ask = (refusal) => {
    if (!refusal.startsWith("Another sound has been named")) return false;
    const text = `${refusal.split(" since.")[0]} since. Give the old one a name of its own, or the same name to make one sound of the two.`;
    ask({ title: "Restore under which name?", text, verb: "Restore" }, "", (other) => restore(name, other));
    return true;
  };
  change("Restoring", "/sounds/restore", { name, to }, { retry });
}

$("teach").onclick = $("teach-first").onclick = () => openLesson();

function row({ name, sensitivity, takes, confusable = [] }) {
  const isNovelty = name === "unknown";
  const counts = Object.entries({ example: "take", "counter-example": "counter-example", background: "background" })
    .map(([role, noun]) => [takes.filter((take) => take.role === role).length, noun])
    .filter(([count]) => count)
    .map((pair) => counted(...pair));
  const facts = [...counts, sensitivity ? `sensitivity ${sensitivity}` : "never reported"].join(" · ");
  const details = h(
    "details",
    { open: opened.has(name), ontoggle: () => opened[details.open ? "add" : "delete"](name) },
    h("summary", {}, h("div.what", {}, h("b", {}, isNovelty ? "Anything new" : name), h("p.soft", {}, facts))),
    confusable.length > 0 &&
      h("p.note", {}, icon("warning"), ` May be confused with ${confusable.join(", ")}. Teach more takes of each.`),
    h("div.clips", {}, takes.map(takeButton)),
    slider(name, sensitivity),
    h("div.actions", {}, isNovelty ? takes.length > 0 && forgetBackgrounds() : actions(name)),
  );
  return h("li", {}, details);
}

export function takeButton({ id, role, source, seconds }) {
  const text = `${{ "counter-example": "Not this: ", background: "Background: " }[role] ?? ""}${source}`;
  const onclick = () => change("Removing the take", `/takes/${id}/remove`);
  return h(
    "span.take",
    {},
    playButton(`/audio/takes/${id}`, text, `${seconds.toFixed(1)} s · ${text}`),
    h("button.close", { type: "button", ariaLabel: `Remove ${text}`, title: "Remove this take", onclick }, icon("cross")),
  );
}

export function slider(name, value) {
  let timer;
  const output = h("span.value", {}, value.toFixed(2));
  const send = () => change(`Setting the sensitivity of ${name}`, "/sounds/sensitivity", { name, value: input.value });
  const input = h("input", {
    ...{ type: "range", min: 0, max: 1, step: 0.05, defaultValue: value, ariaLabel: `Sensitivity of ${name}` },
    oninput() {
      output.textContent = input.valueAsNumber.toFixed(2);
    },
    onchange() {
      clearTimeout(timer);
      timer = setTimeout(send, SETTLING_MS);
    },
  });
  const ends = h("p.soft", {}, h("span", {}, "Never"), h("span", {}, "Misses less, more false alarms"));
  return h("label.slider", {}, h("p", {}, "Sensitivity", output), input, ends);
}

function actions(name) {
  const renaming = { title: `Rename ${name}`, text: "It keeps its takes and its sensitivity.", verb: "Rename" };
  const forgetting = { title: `Forget ${name}?`, text: UNDOING, verb: "Forget" };
  return [
    button("Add a take", name, () => openLesson(name)),
    button("Rename", name, () => askName(renaming, (to) => [`Renaming ${name}`, "/sounds/rename", { name, to }], name)),
    button("Forget", name, () => confirmChange(forgetting, `Forgetting ${name}`, "/sounds/forget", { name })),
  ];
}

function forgetBackgrounds() {
  const words = { title: "Forget the backgrounds?", text: UNDOING, verb: "Forget" };
  const ask = () => confirmChange(words, "Forgetting the backgrounds", "/backgrounds/forget");
  return button("Forget", "the backgrounds", ask);
}
