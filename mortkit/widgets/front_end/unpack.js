// From the pieces that packing.py stores to a view.

function unpackColumn({ unit, log, steps, blank = [], zero = [] }) {
  const values = new Float64Array(steps.length + blank.length);
  for (const at of blank) values[at] = NaN;
  let sum = 0, next = 0;
  for (let at = 0; at < values.length; at++) {
    if (Number.isNaN(values[at])) continue;
    sum += steps[next++];
    values[at] = log ? Math.exp(sum * unit) : sum * unit;
  }
  for (const at of zero) values[at] = 0;
  return Object.assign(values, { unit, log });
}

function unpackMark(pieces, number) {
  const [style, columns] = pieces[number];
  const mark = { ...pieces[style] };
  for (const [name, column] of Object.entries(columns)) mark[name] = unpackColumn(pieces[column]);
  // Marks with one identity look the same, which spares a redraw or a needless pin.
  mark.identity = JSON.stringify([style, ...Object.values(columns)].map((part) => pieces[part]));
  return mark;
}

function unpackView(pieces, number) {
  const [headline, notes, rows, isError, ...panels] = pieces[number];
  return {
    headline: pieces[headline],
    notes: pieces[notes],
    rows: pieces[rows],
    isError,
    panels: panels.map((panel) => {
      const [frame, ...marks] = pieces[panel];
      return { ...pieces[frame], marks: marks.map((mark) => unpackMark(pieces, mark)) };
    }),
  };
}
