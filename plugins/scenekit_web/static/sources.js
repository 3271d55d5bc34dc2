// Each source's state and latest blocks, and which of them is chosen. One with no name is "".

import { latest, on, tell } from "./link.js";

const KEPT_SECONDS = 30;

// For each state of a source: its name, and what is wrong, if anything.
export const STATES = {
  starting: ["Starting"],
  open: ["Listening"],
  well: ["Listening"],
  closed: ["Not listening"],
  ended: ["Input ended"],
  paused: ["Paused", "Nothing is analysed or stored. Turn Pause off in Home Assistant."],
  clipping: ["Too loud", "The input is clipping. Turn its gain down."],
  silent: ["Cannot hear", "The input gives only silence. Check that it is not muted."],
  stalled: ["Cannot hear", "The input has stalled. Check the program that sends it."],
  lost: ["Cannot hear", "The input is gone. Check the microphone or the stream."],
  offline: ["No connection", "scenekit cannot be reached, so this page shows no alerts. Trying again."],
};

const known = new Map();

export const names = () => latest.sources?.map(([name]) => name) ?? [""];
export const areSeveral = () => names().length > 1;
export const chosen = () => (names().includes(sessionStorage.source) ? sessionStorage.source : names()[0]);
export const stateOf = (name) => (latest.connected === false ? "offline" : sourceOf(name).state);
export const isHearing = (name = chosen()) => ["open", "well", "clipping"].includes(stateOf(name));
export const reports = (name, label) => latest.sources?.find(([other]) => other === name)?.[1]?.includes(label) ?? true;

export function sourceOf(name = chosen()) {
  if (!known.has(name)) known.set(name, { title: "", state: "starting", blocks: [] });
  return known.get(name);
}

export function choose(name) {
  sessionStorage.source = name;
  tell("chosen", name);
}

on("connected", (isConnected) => isConnected && known.clear());
on("source", ({ source, name, state }) => Object.assign(sourceOf(source), { title: name, state }));
on("departure", ({ source, value }) => Object.assign(sourceOf(source), { departure: value }));
on("block", (block) => {
  const source = sourceOf(block.source);
  source.blocks = [...source.blocks.filter(({ end }) => end > block.end - KEPT_SECONDS && end <= block.end), block];
});
