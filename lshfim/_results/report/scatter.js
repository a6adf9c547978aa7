// The scatter plot. Its points are drawn once for each filter, and copied under each new selection.

import { byId, chipsOf } from "./elements.js";
import { counted } from "./formats.js";

const MARGIN = { left: 50, right: 14, top: 34, bottom: 42 };
const INSET = 8; // between the axes and the outermost points
const REACH = 14; // pixels from the pointer to a point
const SPREAD = 0.3; // itemsets of one size are scattered this far around it, or they would form a line
const GOLDEN_RATIO = 1.618033988749895; // whose multiples spread evenly
const N_SHADES = 24;
const ROUND_POINTS = 3000; // more are drawn as small squares, which is faster

function roundTicks(low, high, isLog, isWhole) {
  const ticks = [];
  if (isLog) {
    const factors = high / low > 300 ? [1] : [1, 2, 5];
    for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
      ticks.push(...factors.map((factor) => factor * 10 ** power));
    }
  } else {
    const rough = Math.max((high - low) / 6, isWhole ? 1 : 0);
    const unit = 10 ** Math.floor(Math.log10(rough));
    const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
    for (let i = Math.floor(low / step); i <= high / step + 1; i++) ticks.push(Number((i * step).toPrecision(12)));
  }
  return ticks.filter((tick) => tick >= low && tick <= high);
}

// `at` takes a value to its place from 0 to 1.
function scaleOf(values, rows, mayBeLog, padding) {
  let [low, high] = [Infinity, -Infinity];
  for (const row of rows) {
    if (values[row] - padding < low) low = values[row] - padding;
    if (values[row] + padding > high) high = values[row] + padding;
  }
  if (!(low < high)) return { low, high, ticks: () => [low], at: () => 0.5 };
  const isLog = mayBeLog && low > 0 && high / low > 8;
  const warp = isLog ? Math.log : Number;
  const [start, span] = [warp(low), warp(high) - warp(low)];
  return {
    low,
    high,
    isLog,
    ticks: (isWhole) => roundTicks(low, high, isLog, isWhole),
    at: (value) => (warp(value) - start) / span,
  };
}

function shadesOf(style) {
  const stops = ["low", "middle", "high"].map((name) =>
    style.getPropertyValue(`--shade-${name}`).trim().split(" ").map(Number),
  );
  return Array.from({ length: N_SHADES }, (_, i) => {
    const place = (2 * i) / (N_SHADES - 1);
    const stop = Math.min(Math.floor(place), 1);
    const mixed = stops[stop].map((value, k) => value + (stops[stop + 1][k] - value) * (place - stop));
    return `rgb(${mixed.join(" ")})`;
  });
}

function drawAxes(context, style, box, axes, place) {
  const [x, y] = axes;
  context.strokeStyle = style.getPropertyValue("--line");
  context.beginPath();
  Object.assign(context, { textAlign: "center", textBaseline: "top" });
  let freeFrom = 0;
  for (const tick of x.scale.ticks(false)) {
    const [at, half] = [Math.round(place.x(tick)) + 0.5, context.measureText(x.format(tick)).width / 2];
    context.moveTo(at, box.top);
    context.lineTo(at, box.bottom);
    if (at - half < freeFrom) continue;
    context.fillText(x.format(tick), at, box.bottom + 6);
    freeFrom = at + half + 6;
  }
  context.fillText(x.title + (x.scale.isLog ? " (log scale)" : ""), (box.left + box.right) / 2, box.bottom + 26);
  Object.assign(context, { textAlign: "right", textBaseline: "middle" });
  for (const tick of y.scale.ticks(y.name === "size")) {
    const at = Math.round(place.y(tick)) + 0.5;
    context.moveTo(box.left, at);
    context.lineTo(box.right, at);
    context.fillText(y.format(tick), box.left - 6, at);
  }
  context.stroke();
  context.textAlign = "left";
  context.fillText(y.title, 0, 12);
}

function drawLegend(context, box, { title, format, scale }, shades) {
  const end = box.right - context.measureText(format(scale.high)).width - 6;
  const start = end - 3 * N_SHADES;
  context.textAlign = "right";
  context.fillText(`${title}  ${format(scale.low)}`, start - 6, 12);
  context.fillText(format(scale.high), box.right, 12);
  shades.forEach((shade, i) => {
    context.fillStyle = shade;
    context.fillRect(start + 3 * i, 7, 4, 10);
  });
}

// The points to draw, by shade. Of those on one spot of a crowded plot, only the highest shade would show.
function visiblePoints(points, shadeOf, width, height) {
  const shadeAt = Uint8Array.from(points.rows, shadeOf);
  let visible = shadeAt.keys();
  if (shadeAt.length > ROUND_POINTS) {
    const topmost = new Int32Array((1 + (width >> 1)) * (1 + (height >> 1))).fill(-1);
    shadeAt.forEach((shade, i) => {
      const spot = (points.y[i] >> 1) * (1 + (width >> 1)) + (points.x[i] >> 1);
      if (topmost[spot] < 0 || shade > shadeAt[topmost[spot]]) topmost[spot] = i;
    });
    visible = topmost.filter((i) => i >= 0);
  }
  const byShade = Array.from({ length: N_SHADES }, () => []);
  for (const i of visible) byShade[shadeAt[i]].push(i);
  return byShade;
}

function drawPoints(context, points, byShade, shades) {
  context.globalAlpha = 0.85;
  byShade.forEach((members, shade) => {
    context.fillStyle = shades[shade];
    for (const i of members) {
      if (points.rows.length > ROUND_POINTS) {
        context.fillRect(points.x[i] - 1.25, points.y[i] - 1.25, 2.5, 2.5);
      } else {
        context.beginPath();
        context.arc(points.x[i], points.y[i], points.rows.length > 300 ? 2.75 : 4, 0, 2 * Math.PI);
        context.fill();
      }
    }
  });
}

function plot(result, names, shown, canvas, width, height) {
  const [xs, ys] = names.map((name) => result.measures[name]);
  const rows = shown.filter((row) => xs[row] >= 0 && ys[row] >= 0);
  const axes = names.map((name) => ({
    ...result.columns.get(name),
    scale: scaleOf(result.measures[name], rows, name !== "confidence" && name !== "size", name === "size" ? SPREAD : 0),
  }));
  const box = { left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom };
  const place = {
    x: (value) => box.left + INSET + axes[0].scale.at(value) * (box.right - box.left - 2 * INSET),
    y: (value) => box.bottom - INSET - axes[1].scale.at(value) * (box.bottom - box.top - 2 * INSET),
  };
  const points = { rows, x: new Float32Array(rows.length), y: new Float32Array(rows.length) };
  rows.forEach((row, i) => {
    points.x[i] = place.x(xs[row]);
    points.y[i] = place.y(ys[row] + (result.isRules ? 0 : SPREAD * (2 * ((row * GOLDEN_RATIO) % 1) - 1)));
  });
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  if (rows.length) {
    const [context, style] = [canvas.getContext("2d"), getComputedStyle(document.body)];
    const [shades, colours] = [shadesOf(style), result.measures[names[2]]];
    context.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(context, { font: `12px ${style.fontFamily}`, fillStyle: style.getPropertyValue("--muted") });
    drawAxes(context, style, box, axes, place);
    if (colours && axes[2].scale.low <= axes[2].scale.high) drawLegend(context, box, axes[2], shades);
    const shadeOf = (row) => Math.round((colours ? axes[2].scale.at(colours[row]) || 0 : 0.5) * (N_SHADES - 1));
    drawPoints(context, points, visiblePoints(points, shadeOf, width, height), shades);
  }
  return points;
}

function nearest(points, x, y) {
  let [best, least] = [undefined, REACH ** 2];
  points.rows.forEach((row, i) => {
    const distance = (points.x[i] - x) ** 2 + (points.y[i] - y) ** 2;
    if (distance < least) [best, least] = [row, distance];
  });
  return best;
}

export function createScatter(result, actions) {
  const [canvas, tip, backdrop] = [byId("scatter"), byId("tip"), document.createElement("canvas")];
  const wanted = result.isRules ? ["support", "confidence", "lift"] : ["support", "size", "all_confidence"];
  const names = wanted.filter((name) => name in result.measures);
  let [plotted, points] = [[], null];
  byId("scatter-card").hidden = false;
  byId("scatter-title").textContent = result.isRules ? "How common, and how reliable" : "How common, and how large";

  canvas.onclick = (event) => {
    const row = nearest(points, event.offsetX, event.offsetY);
    if (row !== undefined) actions.select(row);
  };
  canvas.onkeydown = (event) => {
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    actions.step(step);
  };
  canvas.onmouseleave = () => {
    tip.hidden = true;
  };
  canvas.onmousemove = (event) => {
    const row = nearest(points, event.offsetX, event.offsetY);
    tip.hidden = row === undefined;
    canvas.classList.toggle("pointing", !tip.hidden);
    if (tip.hidden) return;
    const [left, right] = result.sides.map((side) => chipsOf(result, side, row));
    tip.replaceChildren(...left, ...(right ? [" → ", ...right] : []));
    tip.style.top = `${event.offsetY + 18}px`;
    tip.style.left = `${Math.max(0, Math.min(event.offsetX, canvas.clientWidth - tip.offsetWidth))}px`;
  };

  return function drawScatter({ passing: shown, selected, theme }) {
    const inputs = [shown, canvas.clientWidth, canvas.clientHeight, devicePixelRatio, theme];
    if (inputs.some((input, i) => input !== plotted[i])) {
      [plotted, points] = [inputs, plot(result, names, shown, backdrop, canvas.clientWidth, canvas.clientHeight)];
    }
    Object.assign(canvas, { width: backdrop.width, height: backdrop.height });
    const [context, at] = [canvas.getContext("2d"), points.rows.indexOf(selected)];
    if (backdrop.width && backdrop.height) context.drawImage(backdrop, 0, 0);
    if (at >= 0) {
      context.scale(devicePixelRatio, devicePixelRatio);
      Object.assign(context, { lineWidth: 2, strokeStyle: getComputedStyle(document.body).color });
      context.arc(points.x[at], points.y[at], 8, 0, 2 * Math.PI);
      context.stroke();
    }
    const nHidden = shown.length - points.rows.length;
    byId("scatter-note").textContent =
      `${counted(points.rows.length, "point")}. Click one to select it.` +
      (nHidden ? ` Left out for an undefined measure: ${counted(nHidden, "row")}.` : "");
  };
}
