"use strict";
const data = JSON.parse(document.getElementById("maps").textContent);
const SITE = "#0b6e8a", CERTAIN = "#1c2430", UNIT = "#c3c9d1", OUTLINE = "#8d97a5", GROUND = "#f1f3f6";
const STRATA = ["#e8b873", "#9ccb9a", "#c9a8dc", "#f0a3a3", "#a5c3ea", "#cfcf7e", "#c4ab9a", "#b5bcc6"];
const MARGIN = 16, FOOT = 22, SHARPNESS = Math.max(2, window.devicePixelRatio);

function unpack(text, Type) {
  return new Type(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

const positions = unpack(data.positions, Uint16Array), dots = unpack(data.dots, Uint32Array);
const vertices = unpack(data.vertices, Uint16Array), pathLengths = unpack(data.pathLengths, Uint32Array);
const extent = [0, 0];
for (const points of [positions, vertices]) {
  points.forEach((value, index) => { extent[index % 2] = Math.max(extent[index % 2], value); });
}
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const spelled = (value) => value.toLocaleString("en", { maximumSignificantDigits: 12 });

// Where each unit falls on a canvas this wide, with both axes on one scale.
function fit(width) {
  const tallest = Math.min(1.1 * width, 520) - 2 * MARGIN;
  const scale = Math.min((width - 2 * MARGIN) / (extent[0] || 1), tallest / (extent[1] || 1));
  const inner = Math.max(extent[1] * scale, 30);
  const left = (width - extent[0] * scale) / 2, bottom = MARGIN + (inner + extent[1] * scale) / 2;
  const place = (index, points = positions) => [left + points[2 * index] * scale, bottom - points[2 * index + 1] * scale];
  return { width, height: inner + 2 * MARGIN + FOOT, scale, place, area: Math.max(extent[0] * scale, 30) * inner };
}

function blank(canvas, view) {
  canvas.width = Math.round(view.width * SHARPNESS);
  canvas.height = Math.round(view.height * SHARPNESS);
  const pen = canvas.getContext("2d");
  pen.scale(SHARPNESS, SHARPNESS);
  return pen;
}

function mark(pen, [x, y], radius, colour, square) {
  pen.beginPath();
  if (square) pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  else pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = colour;
  pen.fill();
}

function drawScaleBar(pen, view) {
  if (!extent[0] && !extent[1]) return;
  const most = (view.width / 5 / view.scale) * data.step, power = 10 ** Math.floor(Math.log10(most));
  const length = power * [5, 2, 1].find((factor) => factor * power <= most * 1.001);
  const metres = length >= 1000 ? `${spelled(length / 1000)} km` : `${spelled(length)} m`;
  const pixels = (length / data.step) * view.scale, y = view.height - 14;
  pen.fillStyle = "#4b5563";
  pen.fillRect(MARGIN, y, pixels, 2);
  pen.font = "12px system-ui, sans-serif";
  pen.fillText(data.unit === "metre" ? metres : `${spelled(length)} ${data.unit}`, MARGIN + pixels + 6, y + 5);
}

function drawOutlines(pen, view) {
  let next = 0;
  pen.beginPath();
  for (const length of pathLengths) {
    pen.moveTo(...view.place(next++, vertices));
    for (let k = 1; k < length; k++) pen.lineTo(...view.place(next++, vertices));
  }
  Object.assign(pen, { fillStyle: GROUND, strokeStyle: OUTLINE, lineJoin: "round" });
  if (data.filled) pen.fill("evenodd");
  pen.stroke();
}

// The frame is drawn once for each size, so that the slider only has to draw a sample.
function drawFrame(view, strata) {
  const canvas = document.createElement("canvas"), pen = blank(canvas, view);
  // Large dots would hide the lines that they lie on.
  const largest = pathLengths.length && !data.filled ? 1.4 : 3.5;
  const radius = clamp(0.16 * Math.sqrt(view.area / dots.length), 0.6, largest);
  drawOutlines(pen, view);
  dots.forEach((unit, index) => mark(pen, view.place(unit), radius, STRATA[strata[index]] ?? UNIT));
  drawScaleBar(pen, view);
  return canvas;
}

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function legendEntry([label, colour, shape]) {
  const entry = element("span", label), swatch = element("i", "");
  swatch.style.background = colour;
  swatch.className = shape ?? "";
  entry.prepend(swatch);
  return entry;
}

function setUp(figure, design) {
  const [canvas, slider, output, ids] = ["canvas", "input", "output", ".ids"].map((part) => figure.querySelector(part));
  const samples = unpack(design.samples, Uint32Array), numbers = unpack(design.numbers, Uint32Array);
  const certain = new Set(unpack(design.certain, Uint32Array));
  const chances = design.chances && unpack(design.chances, Float32Array);
  let view, frame;

  function show() {
    const step = slider.valueAsNumber, sample = samples.subarray(step * design.n, (step + 1) * design.n);
    const pen = blank(canvas, view), radius = clamp(0.1 * Math.sqrt(view.area / design.n), 1, 5.5);
    pen.drawImage(frame, 0, 0, view.width, view.height);
    for (const unit of sample) mark(pen, view.place(unit), 1.25 * radius, "white", certain.has(unit));
    for (const unit of sample) mark(pen, view.place(unit), radius, certain.has(unit) ? CERTAIN : SITE, certain.has(unit));
    const which = `${spelled(numbers[step] + 1)} of ${spelled(design.count ?? numbers.length)}`;
    output.textContent = `Example ${which}${design.count ? "" : " shown"}${chances ? `, chance ${chances[step].toPrecision(2)}` : ""}`;
    if (data.ids && ids.parentElement.open) {
      ids.replaceChildren();
      for (const unit of sample) ids.append(element("li", data.ids[unit]));
    }
  }

  function resize() {
    if (view?.width === figure.clientWidth || !figure.clientWidth) return;
    view = fit(figure.clientWidth);
    frame = drawFrame(view, unpack(design.dotStrata, Uint8Array));
    show();
  }

  const others = design.strata.length ? design.strata.map((label, k) => [label, STRATA[k]]) : [["other units", UNIT]];
  const fixed = certain.size ? [["in every sample", CERTAIN, "square"]] : [];
  figure.querySelector(".legend").append(...[["in this example", SITE], ...fixed, ...others].map(legendEntry));
  slider.max = numbers.length - 1;
  slider.disabled = numbers.length === 1;
  ids.parentElement.hidden = !data.ids;
  slider.addEventListener("input", show);
  ids.parentElement.addEventListener("toggle", show);
  window.addEventListener("resize", resize);
  resize();
}

document.querySelectorAll(".map").forEach((figure, index) => setUp(figure, data.designs[index]));
