// Buttons that play audio, one clip at a time.

import { h, icon } from "./dom.js";
import { complain } from "./jobs.js";
import { at } from "./link.js";

const audio = new Audio();
let playing = null; // its button

function mark(button) {
  for (const [element, isOn] of [[playing, false], [button, true]]) {
    element?.setAttribute("aria-pressed", isOn);
    element?.querySelector(":scope > .icon")?.replaceWith(icon(isOn ? "stop" : "play"));
  }
  playing = button;
}

audio.onended = () => mark(null);
audio.onerror = () => {
  mark(null);
  complain("Playing", "It is no longer there, or this browser cannot play it.");
};

export function stop() {
  audio.pause();
  mark(null);
}

/** Or stop, if that button's clip is playing. */
export function play(button, address) {
  audio.pause();
  mark(playing === button ? null : button);
  if (!playing) return;
  audio.src = at(address);
  audio.play().catch(() => {}); // cut short by another, or else onerror tells
}

export function playButton(address, about, text) {
  const onclick = () => play(button, address);
  const properties = { type: "button", ariaLabel: `Play ${about}`, title: `Play ${about}`, ariaPressed: false, onclick };
  const button = h("button.play", properties, icon("play"), text && h("span", {}, text));
  return button;
}
