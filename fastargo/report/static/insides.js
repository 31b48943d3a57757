// Inside the models, origin by origin: the regressions' coefficients and the ensembles' choices.

const USUAL_ROWS = 25;

// A heat map's columns, as their edges and the origin in each. A long gap gets an empty column.
const originColumns = (() => {
  const edges = [data.origins[0] - originStep / 2];
  const origins = [];
  data.origins.forEach((day, origin) => {
    const gap = (data.origins[origin + 1] ?? day + originStep) - day;
    origins.push(origin);
    if (gap > 2.5 * originStep) {
      origins.push(null);
      edges.push(day + originStep / 2, day + gap - originStep / 2);
    } else {
      edges.push(day + gap / 2);
    }
  });
  return { origins, edges: edges.map((day) => new Date(day * DAY).toISOString().slice(0, 16)) };
})();

// Each row is a series whose cells have an `origin` and a `share` in percent.
function plotOverOrigins(target, rows, { label, describe, rowHeight, ...style }) {
  const grid = rows.map((row) => {
    const shares = new Map(row.cells.map(({ origin, share }) => [origin, share]));
    return originColumns.origins.map((origin) => shares.get(origin) ?? null);
  });
  const made = (column) => `<br>made on ${dayText(data.origins[originColumns.origins[column]])}`;
  const texts = grid.map((line, i) =>
    line.map((share, column) => (share === null ? "" : describe(rows[i], share) + made(column))),
  );
  const map = { type: "heatmap", x: originColumns.edges, z: grid, ygap: 1, hoverongaps: false };
  plot(target, [{ ...map, ...style, ...hover(texts) }], {
    height: Math.max(rowHeight * rows.length, 70) + 60,
    xaxis: {
      type: "date",
      title: axisTitle("Forecast date"),
      ...(singleOrigin ? { tickvals: [isoDay(data.origins[0])], tickformat: "%e %b %Y" } : {}),
    },
    yaxis: namedAxis(target, rows.map(label)),
  });
}

function drawCoefficients(target) {
  const rows = coefficientTable
    .series({ model: state.regression, place: state.place })
    .sort((a, b) => b.cells.length - a.cells.length)
    .slice(0, state.rows);
  if (!rows.length) return sayEmpty(target, "This model has no coefficients for this location.");
  const label = (row) => data.coefficients.predictors[row.predictor];
  plotOverOrigins(target, rows, {
    label,
    describe: (row, share) =>
      `${plain(label(row))}: <b>about ${amount((row.largest * share) / 100, 2)}</b>` +
      `<br>${Math.abs(share)}% of its largest`,
    // With one origin every row is at its largest, so the colours give only the sign.
    ...(singleOrigin &&
      cellLabels(target, rows.map((row) => [amount((row.largest * row.cells[0].share) / 100)]))),
    rowHeight: 18,
    zmin: -100,
    zmax: 100,
    // The middle is not white, so that a small coefficient does not look like a zero.
    colorscale: [[0, "#9c4200"], [0.499, "#fde3c4"], [0.501, "#d6e8f5"], [1, "#08467a"]],
    showscale: target.clientWidth >= NARROW && rows.length > 3,
    colorbar: {
      thickness: 10,
      outlinewidth: 0,
      lenmode: "pixels",
      len: Math.min(18 * rows.length, 220),
      y: 1,
      yanchor: "top",
      tickvals: [-100, 0, 100],
      ticktext: ["negative", "0", "positive"],
    },
  });
}

// Each member's weight at each origin, averaged over the locations that have weights at that origin.
function meanWeights(wanted) {
  const places = data.origins.map(() => new Set());
  const totals = data.choices.members.map(() => data.origins.map(() => 0));
  for (const { place, member, cells } of choiceTable.series(wanted)) {
    for (const { origin, share } of cells) {
      places[origin].add(place);
      totals[member][origin] += share;
    }
  }
  const cellsOf = (line) =>
    line.flatMap((total, origin) => (total ? { origin, share: total / places[origin].size } : []));
  const members = choiceTable.distinct("member", { model: wanted.model });
  return members.map((member) => ({ member, cells: cellsOf(totals[member]) }));
}

function drawChoices(target, where) {
  const rows = meanWeights({ model: state.ensemble, horizon: state.horizon, ...where });
  const origins = unique(rows.flatMap((row) => row.cells.map((cell) => cell.origin))).length;
  if (!origins) return sayEmpty(target, "This ensemble made no choice here.");
  const mean = (row) => row.cells.reduce((sum, cell) => sum + cell.share, 0) / origins;
  const name = (row) => data.choices.members[row.member];
  plotOverOrigins(target, rows, {
    label: (row) => `${name(row)} · ${mean(row).toFixed(0)}%`,
    describe: (row, share) => `${plain(name(row))}: <b>${share.toFixed(0)}%</b>`,
    rowHeight: 30,
    ygap: 4,
    zmin: 0,
    zmax: 100,
    colorscale: colourScale(["#eaf3fa", "#4a97cf", BLUE]),
    showscale: false,
  });
}
