// The offers to keep clips and unknown sounds, each with what will be stored.

import { $, button, h } from "./dom.js";
import { change } from "./jobs.js";
import { on } from "./link.js";
import { confirmChange } from "./question.js";

on("setup", (setup) => {
  const offers = {
    clips: {
      noun: "clips",
      off: "No clips are kept, so events cannot be seen, played or marked.",
      on: "Clips are kept. Marking one teaches the dictionary.",
      text: `Each event from now on is saved as audio, with up to 30 s of it and any talk in it, in ${setup.clips.folder}. The oldest go at ${setup.clips.megabytes} MB. Whoever can open this page can play them.`,
    },
    unknown: {
      noun: "unknown sounds",
      off: "New sounds are not being kept, so those that recur cannot be named here.",
      on: "New sounds are kept.",
      text: `Up to five clips of 7 s are saved of each new sound, in ${setup.dictionary}.unknowns, up to ${setup.unknown_megabytes} MB in all. Clips in which talk is heard are left out, though some may slip through.`,
    },
  };
  for (const [what, { noun, text, ...words }] of Object.entries(offers)) {
    const isOn = setup[`keeps_${what}`];
    const question = { title: `Keep ${noun}?`, text, verb: `Keep ${noun}` };
    const action = isOn
      ? button("Stop", noun, () => change(`Stopping ${noun}`, `/keeping/${what}/off`))
      : button("Turn on", noun, () => confirmChange(question, `Keeping ${noun}`, `/keeping/${what}/on`));
    $(`keep-${what}`).replaceChildren(h("span", {}, words[isOn ? "on" : "off"]), ...(setup.forced[what] ? [] : [action]));
  }
});
