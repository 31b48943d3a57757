// How the models compare: overall, by horizon, by season, and in calibration.

// Okabe and Ito's palette, without its yellow. Symbols tell the models apart as well.
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross", "triangle-down", "x", "star"];
const NO_RATIO = "No model has a ratio to the baseline here.";

// From -1 at half the baseline's error to 1 at twice.
const shade = (ratio) => (known(ratio) ? Math.max(-1, Math.min(1, Math.log2(ratio))) : null);

function drawRanking(target) {
  const rows = standing()
    .rows.slice(0, data.mostRanked)
    .map((row) => ({ ...row, label: row.model }));
  if (!rows.length) return sayEmpty(target, NO_RATIO);
  plotRatios(target, rows, ratioTitle());
}

function drawBreakdown(target, all, column) {
  const models = standing().rows.map((row) => row.model);
  if (!models.length) return sayEmpty(target, NO_RATIO);
  const rows = all.filter((row) => row.level === state.level);
  const groups = unique(rows.map((row) => row[column])).sort((a, b) => (a < b ? -1 : 1));
  const cells = models.map((model) =>
    groups.map((group) => rows.find((row) => row.model === model && row[column] === group)),
  );
  const each = (make, blank) => cells.map((line) => line.map((row) => (row ? make(row) : blank)));
  const describe = (row) =>
    `${plain(row.model)}, ${column} ${row[column]}: <b>${ratioText(row[state.score])}</b>` +
    `<br>${amount(row.n)} forecasts`;
  const map = {
    type: "heatmap",
    z: each((row) => shade(row[state.score]), null),
    zmin: -1,
    zmax: 1,
    colorscale: colourScale(DIVERGING),
    showscale: false,
    xgap: 3,
    ygap: 3,
    hoverongaps: false,
    textfont: { color: "#000", size: 12 },
    ...cellLabels(target, each((row) => ratioText(row[state.score], 2), "")),
    ...hover(each(describe, "")),
  };
  plot(target, [map], {
    height: 32 * models.length + 60,
    xaxis: namedAxis(target, groups, false),
    yaxis: namedAxis(target, models),
  });
}

function drawCalibration(target) {
  const { widths, rows } = data.calibration;
  const traces = rows
    .filter((row) => row.level === state.level && (row.horizon ?? data.allHorizons) === state.span)
    .map(({ model, held }) => {
      const n = data.models.filter((name) => name !== data.baseline).indexOf(model);
      const color = model === data.baseline ? GREY : PALETTE[n % PALETTE.length];
      const describe = (share, i) =>
        `${plain(model)}: the ${widths[i]}% interval covered <b>${(100 * share).toFixed(1)}%</b>`;
      return {
        name: plain(model, 30),
        x: widths,
        y: held.map((share, i) => (known(share) ? 100 * share - widths[i] : null)),
        mode: "lines+markers",
        line: { color, width: 1.8, dash: model === data.baseline ? "dot" : "solid" },
        marker: { symbol: SYMBOLS[n % SYMBOLS.length] ?? "circle-open", size: 8 },
        ...hover(held.map(describe)),
      };
    });
  if (!traces.length) return sayEmpty(target, "No quantiles are scored here.");
  const reach = 1.15 * Math.max(5, ...traces.flatMap((trace) => trace.y.map(Math.abs)));
  const narrow = target.clientWidth < NARROW;
  plot(target, traces, {
    height: narrow ? 440 : 360,
    showlegend: true,
    ...(narrow ? {} : { legend: { y: 0.5 } }),
    xaxis: {
      title: axisTitle("Nominal coverage, in percent"),
      ...(narrow ? {} : { tickvals: widths }),
    },
    yaxis: { title: axisTitle("Observed minus nominal, in points"), range: [-reach, reach] },
    shapes: [lineAt("y", 0)],
  });
}
