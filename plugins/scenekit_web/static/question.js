// The dialog that asks for a name, or whether one is sure.

import { $, h } from "./dom.js";
import { change } from "./jobs.js";

const dialog = $("question");
const { sound, yes, cancel } = dialog.querySelector("form").elements;

cancel.onclick = () => dialog.close();
guardName(sound);

/** A reserved name is refused as it is typed, before anything is recorded for it. */
export function guardName(input) {
  const refusal = h("span.refusal", { role: "alert" });
  input.parentElement.after(refusal);
  function check() {
    const name = input.value.trim();
    const isTaught = [...$("names").options].some(({ value }) => value === name && name !== name.toLowerCase());
    const isReserved = /^unknown(-\d+)?$/i.test(name) && !isTaught;
    refusal.textContent = isReserved ? `“${name}” is what new sounds are called. Choose another name.` : "";
    input.setCustomValidity(refusal.textContent);
  }

  input.addEventListener("input", check);
  new MutationObserver(check).observe(input.closest("dialog"), { attributeFilter: ["open"] });
}

export function ask({ title, text, verb }, name, then) {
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
  ask(words, null, () => change(title, path, fields));
}

/** `request` turns the name into the title, path and fields of a change. */
export function askName(words, request, suggestion = "") {
  ask(words, suggestion, (name) => change(...request(name), { retry: () => askName(words, request, name) }));
}

/** For a sound that has no name yet. */
export function askToTeach(what, path) {
  const text = "It will be announced by this name. If that sound has been taught already, this adds to it.";
  askName({ title: `Name ${what}`, text, verb: "Teach" }, (name) => [`Teaching ${name}`, path, { name }]);
}
