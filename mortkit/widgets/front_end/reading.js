// Reading values off a panel. A spot is a place that the pointer or the arrow keys can reach.

// No more digits than were stored.
function readable(column, value) {
  if (Number.isNaN(value)) return "none";
  if (column.log) return written(value, column.unit < 1e-3 ? 3 : 2);
  const decimals = clamp(-Math.round(Math.log10(column.unit)), 0, 12);
  return written(Number(value.toFixed(decimals)), Math.max(4, String(Math.round(Math.abs(value))).length));
}

function entryOf(mark, at) {
  const values = mark.y ?? mark.high;
  let text = readable(values, values[at]);
  if (mark.kind === "Bars") text = readable(values, mark.high[at] - mark.low[at]);
  if (mark.kind === "Band") text = `${readable(values, mark.low[at])} to ${text}`;
  return { mark, text, value: values[at] };
}

function cellSpots(panel, { heat, x, y }) {
  const columns = heat.x.length - 1;
  const spots = [...heat.values].map((value, at) => {
    const [column, row] = [at % columns, Math.floor(at / columns)];
    return {
      x: x((heat.x[column] + heat.x[column + 1]) / 2),
      y: y((heat.y[row] + heat.y[row + 1]) / 2),
      get title() {
        return `${panel.x.label} ${written(heat.x[column])}, ${panel.y.label.toLowerCase()} ${written(heat.y[row])}`;
      },
      get entries() {
        return [{ mark: heat, text: readable(heat.values, value) }];
      },
    };
  });
  return Object.assign(spots, { columns });
}

// The marks' values at each x, or for each unit if the points are labelled.
function spotsOf(panel, frame) {
  if (frame.heat) return cellSpots(panel, frame);
  const spots = new Map();
  for (const mark of panel.marks.filter(({ name, x, y }) => name && (!y || x.length === y.length))) {
    mark.x.forEach((place, at) => {
      const entry = entryOf(mark, at);
      const middle = mark.kind === "Bars" ? (place + mark.until[at]) / 2 : place;
      const spot = mark.lying ? { y: frame.y(middle) } : { x: frame.x(middle) };
      if (Number.isNaN(entry.value) || spot.x < frame.left - 1 || spot.x > frame.right + 1) return;
      const span = mark.kind === "Bars" ? ` to ${written(mark.until[at])}` : "";
      const where = `${panel.x.label} ${panel.x.whole ? written(place, 7) : readable(mark.x, place)}${span}`;
      const unit = mark.lying ? panel.y.names[Math.round(middle)] : mark.labels?.[at];
      if (unit && !mark.lying) spot.y = clamp(frame.y(entry.value), frame.top, frame.bottom);
      const title = unit ?? where;
      if (title && !spots.has(title)) spots.set(title, { ...spot, title, entries: [] });
      const entries = spots.get(title)?.entries;
      const twin = mark.isPinned && entries?.find((one) => one.mark.name === mark.name && !one.pinned);
      if (twin) twin.pinned = entry.text;
      else entries?.push(entry);
    });
  }
  return [...spots.values()].sort((one, other) => (one.x ?? one.y) - (other.x ?? other.y));
}

const swatch = (mark) => made("i", { class: `mk-swatch mk-${mark.kind}${mark.dashed || mark.hollow || mark.isPinned ? " mk-open" : ""}`, style: paint(mark) });

// Returns the function to call after each redraw. drawn() gives the panel and its frame.
function makeReadable(plot, drawn) {
  const [tip, cursor] = [made("div", { class: "mk-tip", "aria-live": "polite" }), made("div", { class: "mk-cursor", hidden: "" })];
  plot.append(cursor, tip);
  let spots = null, current = -1;
  const all = () => (spots ??= drawn() ? spotsOf(...drawn()) : []);

  function show(at) {
    const spot = at < 0 ? null : all()[at];
    current = spot ? at : -1;
    cursor.hidden = !spot;
    if (!spot) return tip.replaceChildren();
    const { left, right, top, bottom } = drawn()[1];
    const lines = spot.entries.map(({ mark, text, pinned }) => {
      const words = `${mark.name}${mark.isPinned ? ", pinned" : ""}: ${text}${pinned ? ` (pinned: ${pinned})` : ""}`;
      return made("div", {}, mark.kind === "HeatMap" ? "" : swatch(mark), words);
    });
    tip.replaceChildren(made("b", {}, spot.title), ...lines);
    const reach = "x" in spot && "y" in spot ? 4 : 0;
    const [across, wide] = "x" in spot ? [spot.x - reach, 2 * reach] : [left, right - left];
    const [down, tall] = "y" in spot ? [spot.y - reach, 2 * reach] : [top, bottom - top];
    cursor.style.cssText = `left: ${across}px; top: ${down}px; width: ${wide}px; height: ${tall}px`;
    const beside = spot.x < (left + right) / 2 ? spot.x + 12 : (spot.x ?? right) - 12 - tip.offsetWidth;
    tip.style.left = `${clamp(beside, 0, Math.max(0, plot.clientWidth - tip.offsetWidth))}px`;
  }

  function point({ clientX, clientY }) {
    const box = plot.getBoundingClientRect();
    const zoom = plot.clientWidth / box.width; // a slide is scaled to its screen
    const [x, y] = [(clientX - box.left) * zoom, (clientY - box.top) * zoom];
    const distances = all().map((spot) => Math.hypot((spot.x ?? x) - x, (spot.y ?? y) - y));
    show(distances.reduce((best, distance, at) => (distance < distances[best] ? at : best), 0));
  }

  plot.addEventListener("pointermove", point);
  plot.addEventListener("pointerdown", point);
  plot.addEventListener("pointerleave", ({ pointerType }) => pointerType === "touch" || show(-1));
  plot.addEventListener("blur", () => show(-1));
  plot.addEventListener("keydown", (event) => {
    const [count, row] = [all().length, all().columns ?? -1];
    const moves = { ArrowRight: 1, ArrowLeft: -1, ArrowUp: row, ArrowDown: -row, PageUp: 10, PageDown: -10, Home: -count, End: count };
    if (event.key === "Escape") show(-1);
    if (!(event.key in moves)) return;
    event.preventDefault();
    event.stopPropagation(); // or a deck would turn the slide
    show(current < 0 && event.key !== "End" ? 0 : clamp(current + moves[event.key], 0, count - 1));
  });
  return () => {
    spots = null;
    show(current);
  };
}
