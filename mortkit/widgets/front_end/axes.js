// Scales, ticks and the frame of a panel. All text goes in as text, and never as markup.

function made(tag, attributes = {}, ...children) {
  const isSvg = ["svg", "g", "path", "text", "rect"].includes(tag);
  const element = document.createElementNS(`http://www.w3.org/${isSvg ? "2000/svg" : "1999/xhtml"}`, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function scaleOf({ limits, log }, from, to) {
  const along = log ? Math.log : (value) => value;
  const [low, high] = limits.map(along);
  return (value) => from + ((along(value) - low) / (high - low)) * (to - from);
}

function written(value, digits = 6) {
  const rounded = Number(value.toPrecision(digits)) + 0;
  const size = Math.abs(rounded);
  const style = { maximumFractionDigits: 12, useGrouping: size >= 1e4, notation: size >= 1e6 ? "compact" : "standard" };
  return size >= 1e4 || size < 1e-6 ? rounded.toLocaleString("en", style) : String(rounded);
}

function ticksOf({ limits, log, whole, names }, room) {
  if (names.length) return names.map((text, value) => ({ value, text }));
  const [low, high] = [Math.min(...limits), Math.max(...limits)];
  const count = Math.max(2, Math.floor(room));
  let values = [];
  if (log) {
    const decades = Math.log10(high / low);
    const parts = decades * 3 <= count + 1 ? [1, 2, 5] : decades * 2 <= count ? [1, 3] : [1];
    const stride = Math.max(1, Math.ceil(decades / count));
    for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high) + 1e-9; power++) {
      if (power % stride === 0) values.push(...parts.map((part) => part * 10 ** power));
    }
  } else {
    const least = Math.max((high - low) / count, whole ? 1 : 0);
    const step = [1, 2, 5, 10].map((part) => part * 10 ** Math.floor(Math.log10(least))).find((one) => one >= least);
    for (let multiple = Math.floor(low / step); multiple <= high / step + 1e-9; multiple++) values.push(multiple * step);
  }
  const slack = log ? low * 1e-9 : (high - low) * 1e-9;
  values = values.filter((value) => value >= low - slack && value <= high + Math.abs(high) * 1e-9);
  return values.map((value) => ({ value, text: written(value) }));
}

const textAt = (x, y, text, anchor = "middle", turned = false) =>
  made("text", { transform: `translate(${x} ${y})${turned ? " rotate(-90)" : ""}`, "text-anchor": anchor }, text);

const widthOf = (ticks, em) => 0.56 * em * Math.max(1, ...ticks.map((tick) => tick.text.length));

// Where the marks go in a picture of some size, with text that is em pixels high.
function frameOf(panel, width, height, em) {
  const heat = panel.marks.find((mark) => mark.kind === "HeatMap");
  let [top, bottom] = [0.6 * em, height - 2.9 * em];
  let yTicks = ticksOf(panel.y, (bottom - top) / (2.2 * em));
  const barTicks = heat && ticksOf(heat.scale, (bottom - top) / (2.6 * em));
  let left = widthOf(yTicks, em) + (panel.y.label ? 2 : 0.7) * em;
  let right = width - (heat ? widthOf(barTicks, em) + 3.7 * em : em);
  if (panel.equal) {
    const [across, up] = [panel.x, panel.y].map(({ limits }) => limits[1] - limits[0]);
    const unit = Math.min((right - left) / across, (bottom - top) / up);
    const spare = right - left - unit * across;
    [left, right, top] = [left + spare / 2, right - spare / 2, bottom - unit * up];
  }
  const xTicks = ticksOf(panel.x, (right - left) / ((panel.x.log ? 4.4 : 3.6) * em));
  const [x, y] = [scaleOf(panel.x, left, right), scaleOf(panel.y, bottom, top)];
  yTicks = ticksOf(panel.y, (bottom - top) / (2.2 * em));
  return { left, right, top, bottom, em, x, y, xTicks, yTicks, heat, barTicks };
}

function drawAxes(panel, { left, right, top, bottom, em, x, y, xTicks, yTicks }) {
  const upright = xTicks.map(({ value }) => `M${x(value)} ${top}V${bottom}`);
  const level = panel.y.names.length ? [] : yTicks.map(({ value }) => `M${left} ${y(value)}H${right}`);
  return [
    made("path", { class: "mk-grid", d: [...upright, ...level].join("") }),
    made("path", { class: "mk-axis", d: `M${left} ${top}V${bottom}H${right}` }),
    ...xTicks.map(({ value, text }) => textAt(x(value), bottom + 1.2 * em, text)),
    ...yTicks.map(({ value, text }) => textAt(left - 0.35 * em, y(value) + 0.35 * em, text, "end")),
    textAt((left + right) / 2, bottom + 2.5 * em, panel.x.label),
    textAt(left - widthOf(yTicks, em) - em, (top + bottom) / 2, panel.y.label, "middle", true),
  ];
}
