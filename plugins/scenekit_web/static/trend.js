// Drawing departures over time. The scale is logarithmic, since a stop lies twenty limits out.

const [LEFT, TOP, BOTTOM] = [34, 8, 22];
const LOWEST = 0.1;
const LEVELS = [0.1, 0.3, 1, 3, 10, 30, 100, 300];
const STORED_SECONDS = 60; // between two points of the older trend
const TICK_MINUTES = [1, 2, 5, 10, 30, 60, 180, 360, 720, 1440, 2880, 10_080, 20_160];
const TICK_PIXELS = 64;

/** Each point is a time, the mean departure there, and the highest. */
export function drawTrend(canvas, { now, seconds, width: step, points }) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  const colour = (name) => style.getPropertyValue(name);
  const peak = Math.max(0, ...points.map(([, , most]) => most));
  const highest = LEVELS.find((level) => level >= Math.max(3, peak)) ?? LEVELS.at(-1);
  const x = (time) => width - 2 - ((now - time) / seconds) * (width - LEFT - 2);
  const share = (value) => Math.log(Math.min(highest, Math.max(LOWEST, value)) / LOWEST) / Math.log(highest / LOWEST);
  const y = (value) => height - BOTTOM - share(value) * (height - BOTTOM - TOP);

  pen.font = `11px ${style.fontFamily}`;
  [pen.textBaseline, pen.textAlign] = ["middle", "right"];
  for (const level of LEVELS.filter((level) => level <= highest)) {
    pen.fillStyle = colour(level === 1 ? "--bad" : "--line");
    pen.fillRect(LEFT, Math.round(y(level)), width, 1);
    pen.fillStyle = colour(level === 1 ? "--bad" : "--soft");
    pen.fillText(level, LEFT - 7, y(level));
  }
  [pen.textAlign, pen.fillStyle] = ["center", colour("--soft")];
  for (const [time, text] of ticks(now, seconds, width - LEFT)) {
    if (x(time) < width - 24) pen.fillText(text, x(time), height - BOTTOM / 2 + 2);
  }

  [pen.lineWidth, pen.lineJoin, pen.lineCap] = [2, "round", "round"];
  pen.strokeStyle = pen.fillStyle = colour("--accent");
  const bar = (step / seconds) * (width - LEFT);
  pen.beginPath();
  points.forEach(([time, mean, most], i) => {
    const isJoined = i && time - points[i - 1][0] < 2.5 * Math.max(step, STORED_SECONDS / 2);
    if (!isJoined) pen.moveTo(x(time) - 0.1, y(mean));
    pen.lineTo(x(time), y(mean));
    pen.globalAlpha = 0.3;
    pen.fillRect(x(time) - bar / 2, y(most), bar, y(mean) - y(most));
    pen.globalAlpha = 1;
  });
  pen.stroke();
  const summary = points.length ? `The highest departure of this time is ${peak.toFixed(2)}.` : "Nothing was heard in this time.";
  canvas.ariaLabel = `The trend of departures from normal. ${summary}`;
}

/** Round times by the browser's clock, with their labels. */
function ticks(now, seconds, pixels) {
  const step = 60 * (TICK_MINUTES.find((minutes) => ((60 * minutes) / seconds) * pixels >= TICK_PIXELS) ?? TICK_MINUTES.at(-1));
  const zone = 60 * new Date().getTimezoneOffset();
  const found = [];
  for (let time = Math.ceil((now - seconds - zone) / step) * step + zone; time <= now; time += step) {
    const date = new Date(1000 * time);
    const day = new Date(1000 * (time + 3600)).toLocaleDateString([], { day: "numeric", month: "short" }); // summer time
    found.push([time, step < 86_400 ? date.toLocaleTimeString([], { timeStyle: "short" }) : day]);
  }
  return found;
}
