// Which settings matter: their indices, and the score against each of them.

const SEED_BAND = { type: "rect", layer: "below", fillcolor: "#e3e7ec", line: { width: 0 } };
const share = (value) => `${(100 * value).toFixed(1)}%`;

function drawIndices(target) {
  const rows = picked().indices;
  if (!known(rows[0].total)) return sayEmpty(target, rows[0].note);
  const bars = (index, name, colour) => ({
    type: "bar",
    orientation: "h",
    name,
    x: rows.map((row) => row[index]),
    y: rows.map((_, i) => i),
    marker: { color: colour },
    error_x: {
      array: rows.map((row) => row[`${index}_high`] - row[index]),
      arrayminus: rows.map((row) => row[index] - row[`${index}_low`]),
      color: INK,
      thickness: 1,
      width: 0,
    },
    ...hover(
      rows.map(
        (row) =>
          `${plain(row.setting)}<br>${name}: <b>${share(row[index])}</b><br>` +
          `95% interval ${share(row[`${index}_low`])} to ${share(row[`${index}_high`])}`,
      ),
    ),
  });
  const floor = Math.min(rows[0].seed_floor ?? 0, 1);
  plot(target, [bars("total", "Total", BLUE), bars("first_order", "First-order", "#8ec2e8")], {
    height: Math.max(32 * rows.length, 110) + 90,
    showlegend: true,
    xaxis: { range: [0, 1], tickformat: ".0%", title: axisTitle("Share of the score's variance") },
    yaxis: namedAxis(target, rows.map((row) => row.setting)),
    shapes: floor ? [{ ...SEED_BAND, x0: 0, x1: floor, yref: "paper", y0: 0, y1: 1 }] : [],
  });
}

function drawScoreAgainst(target, column) {
  const { name, values, range } = data.vary[column];
  const { totals, unchanged, seeds } = picked();
  const place = (text) => (range ? parseFloat(text) : values.indexOf(text));
  const describe = ([point, score]) =>
    `Point ${point}: ${plain(data.points[point][column])}<br>${data.score}: <b>${amount(score, 4)}</b>`;
  const traces = [
    {
      mode: "markers",
      x: totals.map(([point]) => place(data.points[point][column])),
      y: totals.map(([, score]) => score),
      marker: { color: BLUE, size: 6, opacity: 0.7 },
      ...hover(totals.map(describe)),
    },
  ];
  const shapes = [];
  if (unchanged) {
    const at = place(unchanged.values[column]);
    const isOnAxis = range ? at >= range.low && at <= range.high : at >= 0;
    traces.push({
      mode: "markers",
      x: [isOnAxis ? at : null],
      y: [unchanged.score],
      marker: { color: ORANGE, size: 10, symbol: "diamond" },
      ...hover([`The unchanged study: <b>${amount(unchanged.score, 4)}</b>`]),
    });
    shapes.push({ ...lineAt("y", unchanged.score), line: { color: ORANGE, width: 1 } });
  }
  if (seeds.length) {
    const [y0, y1] = [Math.min(...seeds), Math.max(...seeds)];
    shapes.push({ ...SEED_BAND, xref: "paper", x0: 0, x1: 1, y0, y1 });
  }
  const scale = range?.log
    ? { type: "log", tickformat: "~g", dtick: range.high > 200 * range.low ? 1 : "D2" }
    : { type: "linear" };
  plot(target, traces, {
    height: 220,
    xaxis: {
      ...(range ? scale : namedAxis(target, values, false)),
      title: axisTitle(plain(name, 44)),
    },
    yaxis: { title: axisTitle(data.score) },
    shapes,
  });
}

function drawScores(target) {
  picked().indices.forEach(({ setting }, order) => {
    const column = data.vary.findIndex(({ name }) => name === setting);
    drawScoreAgainst(target.children[order], column);
  });
}

view("indices", ["model"], drawIndices);
view("scores", ["model"], drawScores);
start();
