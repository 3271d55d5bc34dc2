// The sounds that need no teaching, each of which can be turned on and off.

import { $, button, fill, h } from "./dom.js";
import { change } from "./jobs.js";
import { on } from "./link.js";
import { slider } from "./sounds.js";

const USUAL_SENSITIVITY = 0.5;

on("sounds", ({ common = [] }) => fill($("common"), common, ({ kind }) => kind, row));

/** `name` is null while the dictionary lacks the sound. */
function row({ kind, description, name, sensitivity }) {
  const [title, isOn] = [name ?? kind, sensitivity > 0];
  const doing = `Turning ${isOn ? "off" : "on"} ${title}`;
  const turn = () =>
    name
      ? change(doing, "/sounds/sensitivity", { name, value: isOn ? 0 : USUAL_SENSITIVITY })
      : change(doing, "/sounds/common", { name: kind });
  const what = h("div.what", {}, h("b", {}, `${title} is ${isOn ? "on" : "off"}`), h("p.soft", {}, description));
  return h("li", {}, what, button(isOn ? "Turn off" : "Turn on", title, turn), isOn && slider(name, sensitivity));
}
