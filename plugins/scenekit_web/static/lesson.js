// The dialog that teaches a take, from the listening microphone or from a file.

import { $, h, icon, offer } from "./dom.js";
import { change } from "./jobs.js";
import { latest, on, post } from "./link.js";
import { playButton } from "./player.js";
import { ask, guardName } from "./question.js";
import { areSeveral, chosen as shown, isHearing, names } from "./sources.js";

const QUIETEST_DECIBELS = -60;
const BARS = 50;
const DRAWN_MEGABYTES = 5; // a larger file could fill a phone's memory once it is decoded

const dialog = $("lesson");
const { sound, source, record, choose, file, yes, cancel } = dialog.querySelector("form").elements;
let take = null; // a File
let address = ""; // at which it plays
let peaks = null; // so far, while recording
let isNormal = false; // whether it is normal sound, which has no name

const seconds = () => latest.setup[isNormal ? "normal_seconds" : "recording_seconds"];

on("source", offerWays);
on("sources", () => offerSources(source.value));
source.onchange = offerWays;

function offerSources(value) {
  offer(source, names().map((each) => [each, each]), value);
  source.parentElement.hidden = !areSeveral();
  if (latest.setup) offerWays();
}

function offerWays() {
  const { upload_megabytes: megabytes } = latest.setup;
  const way = (symbol, title, detail) => [icon(symbol), h("b", {}, title), h("span.soft", {}, detail)];
  const from = isHearing(source.value) ? `from ${source.value || "the listening microphone"}` : "once something can be heard";
  record.replaceChildren(...way("microphone", `Record ${seconds()} s`, from));
  record.disabled = !isHearing(source.value);
  choose.replaceChildren(...way("file", "Choose a file", `audio or video, up to ${megabytes} MB`));
}

export function openLesson(name = "", given = null) {
  isNormal = false;
  open(name && !given ? `Add a take of ${name}` : "Teach a sound", "Leave a second of quiet before it, and let nothing else sound.", name, given);
}

export function openNormalLesson(given = null) {
  isNormal = true;
  open("Teach what is normal", "Let all run as it should, and leave the microphone where it will stay. Teach each state in turn.", "", given);
}

function open(title, advice, name, given) {
  $("lesson-title").textContent = title;
  $("lesson-advice").textContent = advice;
  sound.value = name;
  sound.disabled = sound.parentElement.hidden = isNormal;
  offerSources(given ? source.value : shown());
  hold(given);
  dialog.showModal();
}

function hold(chosen, message = "No take yet.") {
  URL.revokeObjectURL(address);
  [take, peaks, address] = [chosen, null, chosen ? URL.createObjectURL(chosen) : ""];
  yes.disabled = !take;
  $("take-state").replaceChildren(take ? playButton(address, "the new take", take.name) : message);
  drawPeaks([]);
  // The browser knows fewer codings than scenekit, so a file that it cannot draw may still be taught.
  if (take?.size < DRAWN_MEGABYTES * 1e6) peaksOf(take).then((found) => take === chosen && drawPeaks(found), () => {});
}

guardName(sound);

record.onclick = async () => {
  if (peaks || (sound.validity.customError && !sound.reportValidity())) return;
  hold(null, h("b", {}, isNormal ? "Recording." : "Recording. Make the sound now."));
  const own = (peaks = []);
  try {
    const flac = await (await post("/record", { source: source.value, ...(isNormal && { normal: "" }) })).blob();
    if (peaks === own) hold(new File([flac], "microphone.flac", { type: flac.type }));
  } catch (error) {
    if (peaks === own) hold(null, h("span.refusal", {}, error.message));
  }
};

on("block", ({ end, peak, source: from }) => {
  if (!peaks || from !== source.value) return;
  peaks.began ??= end;
  peaks[Math.round(((end - peaks.began) / seconds()) * BARS)] = peak;
  drawPeaks(peaks);
});

choose.onclick = () => file.click();
file.onchange = () => {
  const [chosen] = file.files;
  const most = latest.setup.upload_megabytes;
  if (chosen?.size > most * 1e6) {
    hold(null, h("span.refusal", {}, `${chosen.name} is over ${most} MB. Cut it to the sound.`));
  } else if (chosen) hold(chosen);
  file.value = "";
};

cancel.onclick = () => dialog.close();
dialog.onsubmit = () => {
  const [name, body] = [sound.value.trim(), take];
  if (isNormal) change("Teaching what is normal", "/normal/learn", { file: body.name, source: source.value }, { body, retry: () => openNormalLesson(body) });
  else teach(name, body, "no");
};

function teach(name, body, steady) {
  const retry = () => openLesson(name, body);
  retry.ask = (refusal) => {
    if (!refusal.startsWith("Nothing stands out")) return false;
    const text = "A take of nothing but the room would raise an alert that never ends. Teach it only if the sound is a steady one, such as a running tap.";
    ask({ title: "Nothing stands out in this take", text, verb: "It is a steady sound" }, null, () => teach(name, body, "yes"));
    return true;
  };
  change(`Teaching ${name}`, "/sounds/learn", { name, file: body.name, steady }, { body, retry });
}

async function peaksOf(blob) {
  const audio = await new OfflineAudioContext(1, 1, 44_100).decodeAudioData(await blob.arrayBuffer());
  const found = Array(BARS).fill(0);
  audio.getChannelData(0).forEach((value, i) => {
    const bar = Math.floor((i * BARS) / audio.length);
    found[bar] = Math.max(found[bar], Math.abs(value));
  });
  return found;
}

/** So that a take can be judged without hearing it. */
function drawPeaks(values) {
  const canvas = $("waveform");
  const [pen, { width, height }] = [canvas.getContext("2d"), canvas];
  pen.clearRect(0, 0, width, height);
  pen.fillStyle = getComputedStyle(canvas).color;
  for (let bar = 0; bar < BARS; bar++) {
    const share = 1 - (20 * Math.log10(values[bar] ?? 0)) / QUIETEST_DECIBELS;
    const size = height * Math.min(1, Math.max(0.04, share));
    pen.globalAlpha = bar in values ? 1 : 0.25;
    pen.fillRect(((bar + 0.2) * width) / BARS, (height - size) / 2, (0.6 * width) / BARS, size);
  }
}
