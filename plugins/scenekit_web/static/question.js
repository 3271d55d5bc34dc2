// The dialog that asks for a name, or whether one is sure.

import { $ } from "./dom.js";
import { change } from "./jobs.js";

const dialog = $("question");
const { sound, yes, cancel } = dialog.querySelector("form").elements;

cancel.onclick = () => dialog.close();

function open({ title, text, verb }, name, then) {
  $("question-title").textContent = title;
  $("question-text").textContent = text;
  yes.textContent = verb;
  sound.disabled = sound.parentElement.hidden = name === null;
  sound.value = name ?? "";
  dialog.onsubmit = () => void then(sound.value.trim());
  dialog.showModal();
  sound.select();
}

export function confirmChange(words, title, path, fields) {
  open(words, null, () => change(title, path, fields));
}

/** `request` turns the name into the title, path and fields of a change. */
export function askName(words, request, suggestion = "") {
  open(words, suggestion, (name) => change(...request(name), { retry: () => askName(words, request, name) }));
}

/** For a sound that has no name yet. */
export function askToTeach(what, path) {
  const text = "It will be announced by this name. If that sound has been taught already, this adds to it.";
  askName({ title: `Name ${what}`, text, verb: "Teach" }, (name) => [`Teaching ${name}`, path, { name }]);
}
