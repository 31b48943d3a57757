// What all the charts share: colours, number formats, axes, and the plot of ratios with intervals.

const INK = "#1b2430";
const GREY = "#7b8592";
const RULE = "#e6eaef";
const BLUE = "#0b62a4";
const ORANGE = "#b85200";
// Blue against orange stays apart in every common kind of colour blindness.
const DIVERGING = ["#4a97cf", "#a6cde8", "#f3f3f1", "#fbc98e", "#e8872b"];
const DAY = 86400000;
const NARROW = 520;

const colourScale = (colours) => colours.map((colour, i) => [i / (colours.length - 1), colour]);
const isoDay = (day) => new Date(day * DAY).toISOString().slice(0, 10);
const dayText = (day) => new Date(day * DAY).toUTCString().slice(5, 16).replace(/^0/, "");
const known = Number.isFinite;

// Plotly reads labels as HTML of its own, so every name goes through here.
function plain(text, longest = 80) {
  const letters = [...String(text)];
  const short = letters.length > longest ? `${letters.slice(0, longest - 1).join("")}…` : `${text}`;
  return short.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function amount(value, digits = 3) {
  if (!known(value)) return "–";
  const whole = Math.abs(value) >= 10 ** (digits - 1);
  const precision = whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en-US", precision);
}

function ratioText(ratio, digits = 3) {
  if (!known(ratio)) return "–";
  return ratio < 10 ? ratio.toFixed(digits) : ratio < 1e4 ? amount(ratio) : ratio.toExponential(0);
}

function plot(target, traces, { xaxis, yaxis, ...layout }) {
  const axis = {
    automargin: true,
    gridcolor: RULE,
    zeroline: false,
    ticks: "",
    ticklabelstandoff: 4,
  };
  target.querySelector(".empty")?.remove();
  target.style.height = `${layout.height}px`;
  Plotly.react(
    target,
    traces,
    {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
      margin: { l: 8, r: 12, t: 8, b: 8 },
      showlegend: false,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", bordercolor: GREY, font: { color: INK }, align: "left" },
      xaxis: { ...axis, ...xaxis },
      yaxis: { ...axis, ...yaxis },
      ...layout,
      height: undefined, // Use the element's height, which survives a resize.
    },
    {
      responsive: true,
      displaylogo: false,
      modeBarButtons: [["toImage"]],
      showTips: false,
      typesetMath: false,
    },
  );
}

function sayEmpty(target, why) {
  Plotly.purge(target);
  target.style.height = "";
  target.replaceChildren(element("p", { className: "empty" }, why));
}

const hover = (texts) => ({ hovertext: texts, hoverinfo: "text" });
const axisTitle = (text) => ({ text, standoff: 8, font: { size: 12, color: "#566170" } });

// An axis with names at 0, 1, 2... On a category axis, Plotly would read some as numbers or dates.
function namedAxis(target, names, downwards = true) {
  const ends = [-0.5, names.length - 0.5];
  return {
    tickvals: names.map((_, i) => i),
    ticktext: names.map((name) => plain(name, target.clientWidth < 420 ? 18 : 34)),
    range: downwards ? ends.reverse() : ends,
    showgrid: false,
    fixedrange: true,
  };
}

// A log axis, on which half and twice the error are equally far from 1.
function ratioAxis(ratios, title) {
  const logs = [1, ...ratios].filter((ratio) => known(ratio) && ratio > 0).map(Math.log10);
  const [low, high] = [Math.min(...logs), Math.max(...logs)];
  const room = Math.max(0.08 * (high - low), 0.002);
  const ticks = [
    [3, { dtick: Math.ceil((high - low) / 6) }],
    [1.2, { tickvals: [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000] }],
    [0.45, { tickvals: [0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10] }],
    [0.2, { tickvals: [0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 2, 2.5] }],
    [0.1, { tick0: 0, dtick: "L0.1" }],
    [0.04, { tick0: 0, dtick: "L0.05" }],
    [0.015, { tick0: 0, dtick: "L0.02" }],
    [-1, { tick0: 0, dtick: "L0.005" }],
  ].find(([least]) => high - low > least)[1];
  const range = [low - room, high + room];
  return { type: "log", range, tickformat: "~g", title: axisTitle(title), ...ticks };
}

function lineAt(axis, value) {
  const other = axis === "x" ? "y" : "x";
  return {
    type: "line",
    opacity: 0.7,
    line: { color: INK, width: 1 },
    [`${axis}0`]: value,
    [`${axis}1`]: value,
    [`${other}ref`]: "paper",
    [`${other}0`]: 0,
    [`${other}1`]: 1,
  };
}

// A dot and its interval for each row of {label, ratio, low, high}; a `heading` row has no dot.
// A dot is filled only if its interval excludes 1. A `marked` row stands out from the others.
function plotRatios(target, rows, title, rowHeight = 34) {
  const colour = ({ low, high }) => (known(high) && high < 1 ? BLUE : low > 1 ? ORANGE : GREY);
  const bounds = (row) =>
    known(row.low) ? `95% interval ${ratioText(row.low)} to ${ratioText(row.high)}` : "no interval";
  const bars = rows.flatMap((row, i) =>
    known(row.low)
      ? {
          x: [row.low, row.high],
          y: [i, i],
          mode: "lines",
          line: { color: colour(row), width: 3 },
          hoverinfo: "skip",
        }
      : [],
  );
  const dots = {
    x: rows.map((row) => row.ratio ?? null),
    y: rows.map((_, i) => i),
    mode: "markers",
    marker: {
      size: 11,
      color: rows.map((row) => (colour(row) === GREY ? "#fff" : colour(row))),
      line: { color: rows.map(colour), width: 2 },
    },
    ...hover(rows.map((row) => `${plain(row.label)}: ${ratioText(row.ratio)}<br>${bounds(row)}`)),
  };
  const yaxis = namedAxis(target, rows.map((row) => row.label));
  const bold = rows.map((row) => row.heading || row.marked);
  yaxis.ticktext = yaxis.ticktext.map((text, i) => (bold[i] ? `<b>${text}</b>` : text));
  const across = { type: "rect", layer: "below", xref: "paper", x0: 0, x1: 1, line: { width: 0 } };
  const band = (y) => ({ ...across, y0: y - 0.5, y1: y + 0.5, fillcolor: "#d6e9f8" });
  const figure = { xref: "paper", x: 1, xanchor: "left", showarrow: false };
  plot(target, [...bars, dots], {
    height: Math.max(rows.length * rowHeight, 130) + 64,
    margin: { l: 8, r: 52, t: 8, b: 8 },
    xaxis: ratioAxis(
      rows.flatMap((row) => [row.ratio, row.low, row.high]),
      target.clientWidth < NARROW ? title : `← better · ${title} · worse →`,
    ),
    yaxis,
    shapes: [lineAt("x", 1), ...rows.flatMap((row, y) => (row.marked ? band(y) : []))],
    annotations: rows.flatMap((row, y) =>
      row.heading ? [] : { ...figure, y, text: ratioText(row.ratio) },
    ),
  });
}

// Each cell's text, for a heat map with few enough cells to hold it.
function cellLabels(target, texts) {
  const fits = texts[0].length * 42 < target.clientWidth - 110;
  return fits ? { text: texts, texttemplate: "%{text}" } : {};
}
