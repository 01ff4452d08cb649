// Each kind of mark in scene.py, as SVG.

const SHADES = 41;
const VIRIDIS = [[68, 1, 84], [70, 50, 127], [54, 92, 141], [39, 127, 142], [31, 161, 135], [74, 194, 109], [160, 218, 57], [253, 231, 37]];

const pixel = (value) => Math.round(clamp(value, -1e4, 1e4) * 10) / 10;
const paint = (mark) => `color: var(--mk-${mark.colour})`;

// Blue and red fade into the page at 0, so that one scale suits both themes.
function shadeStyle(scale, shade) {
  const share = shade / (SHADES - 1);
  if (scale.limits[0] === -scale.limits[1]) {
    return `fill: var(--mk-${share < 0.5 ? "cold" : "hot"}); fill-opacity: ${Math.abs(2 * share - 1)}`;
  }
  const place = Math.min(share * (VIRIDIS.length - 1), VIRIDIS.length - 1.0001);
  const [from, to] = VIRIDIS.slice(Math.floor(place));
  return `fill: rgb(${from.map((part, at) => Math.round(part + (to[at] - part) * (place % 1)))})`;
}

const PAINTERS = {
  Line(mark, { x, y }) {
    let d = "", isDown = false;
    mark.y.forEach((value, at) => {
      const place = at % mark.x.length;
      const [across, up] = [x(mark.x[place]), y(value)];
      const isKnown = Number.isFinite(across) && Number.isFinite(up);
      if (isKnown) d += `${isDown && place ? "L" : "M"}${pixel(across)} ${pixel(up)}`;
      if (isKnown && Number.isFinite(mark.until?.[place])) d += `H${pixel(x(mark.until[place]))}`;
      else if (isKnown && mark.y.length === 1) d += "h0";
      isDown = isKnown;
    });
    const look = `mk-line${mark.dashed ? " mk-dashed" : ""}`;
    return made("path", { d, class: look, style: `${paint(mark)}; stroke-width: ${mark.width / 12}em` });
  },

  Points(mark, { x, y, top, bottom, em }) {
    const r = pixel((mark.size * em) / 12);
    let d = "";
    mark.y.forEach((value, at) => {
      const [across, up] = [pixel(x(mark.x[at])), pixel(y(value))];
      if (Number.isNaN(across + up)) return;
      const [edge, back] = up > bottom + 0.5 ? [bottom, -2.6 * r] : [top, 2.6 * r];
      if (up > bottom + 0.5 || up < top - 0.5) d += `M${across} ${edge}l${1.4 * r} ${back}h${-2.8 * r}z`;
      else d += `M${across - r} ${up}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
    });
    return made("path", { d, class: mark.hollow ? "mk-line" : "mk-solid", style: paint(mark) });
  },

  Band(mark, { x, y }) {
    const known = [...mark.x.keys()].filter((at) => !Number.isNaN(y(mark.low[at]) + y(mark.high[at])));
    const side = (values) => known.map((at) => `${pixel(x(mark.x[at]))} ${pixel(y(values[at]))}`);
    const corners = [...side(mark.low), ...side(mark.high).reverse()];
    return made("path", { d: known.length ? `M${corners.join("L")}z` : "", class: "mk-band", style: paint(mark) });
  },

  Bars(mark, { x, y }) {
    const boxes = [...mark.x].map((start, at) => {
      const gap = 0.06 * (mark.until[at] - start);
      const sides = [[start + gap, mark.until[at] - gap], [mark.low[at], mark.high[at]]];
      const [[left, right], [bottom, top]] = mark.lying ? sides.reverse() : sides;
      const isKnown = !Number.isNaN(left + right + bottom + top);
      return isKnown ? `M${pixel(x(left))} ${pixel(y(bottom))}H${pixel(x(right))}V${pixel(y(top))}H${pixel(x(left))}z` : "";
    });
    return made("path", { d: boxes.join(""), class: "mk-solid", style: paint(mark) });
  },

  // One path for each shade, and one box for each run of it: far fewer elements than cells.
  HeatMap(mark, { x, y }) {
    const shadeOf = scaleOf(mark.scale, 0, SHADES - 1);
    const shades = mark.values.map((value) => Math.round(clamp(shadeOf(value), 0, SHADES - 1)));
    const [across, up] = [mark.x.map(x).map(pixel), mark.y.map(y).map(pixel)];
    const [paths, columns] = [Array(SHADES).fill(""), across.length - 1];
    for (let at = 0, end = 1; at < shades.length; at = end++) {
      while (end % columns && shades[end] === shades[at]) end++;
      const [row, left] = [Math.floor(at / columns), across[at % columns]];
      if (shades[at] >= 0) paths[shades[at]] += `M${left} ${up[row]}H${across[end - row * columns]}V${up[row + 1]}H${left}z`;
    }
    return made("g", { class: "mk-heat" }, ...paths.map((d, shade) => made("path", { d, style: shadeStyle(mark.scale, shade) })));
  },

  Label: (mark, { x, y }) => textAt(x(mark.x[0]), y(mark.y[0]), mark.text, "start"),
};

function drawColourBar({ heat: { scale }, barTicks, right, top, bottom, em }) {
  const [left, tall, y] = [right + 0.6 * em, (bottom - top) / SHADES, scaleOf(scale, bottom, top)];
  const boxes = Array.from({ length: SHADES }, (_, shade) =>
    made("rect", { x: left, y: bottom - (shade + 1) * tall, width: 0.8 * em, height: tall, style: shadeStyle(scale, shade) }));
  return [
    made("g", { class: "mk-heat mk-colour-bar" }, ...boxes),
    ...barTicks.map(({ value, text }) => textAt(left + 1.1 * em, y(value) + 0.35 * em, text, "start")),
    textAt(left + 2.3 * em + widthOf(barTicks, em), (top + bottom) / 2, scale.label, "middle", true),
  ];
}
