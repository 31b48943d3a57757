// The pickers and views of a history's page.

const MODEL_COLOURS = ["#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#5d3a9b", "#1b2430"];
const BANDS = { regressed: "#fbdcb8", accepted: "#d6e9f8" };
const MOST_TICKS = 12;

const records = () => data.studies[state.study].records;
const modelNames = () => unique(records().flatMap(({ models }) => Object.keys(models)));
const modelIn = (record, name) => (Object.hasOwn(record.models, name) ? record.models[name] : null);
const findingsOf = ({ findings }, name) => (Object.hasOwn(findings, name) ? findings[name] : []);

function offerForStudy() {
  const newestFirst = [...records()].reverse();
  const scores = newestFirst
    .flatMap(({ models }) => Object.values(models))
    .flatMap((model) => Object.entries(model.scores))
    .flatMap(([level, byScore]) => Object.keys(byScore).map((score) => `${level} ${score}`));
  const label = (value) => value.replace(/ .*/, (score) => score.toUpperCase());
  offer("score", unique(scores).map((value) => ({ value, label: label(value) })));
  const machines = unique(newestFirst.map(({ machine }) => machine));
  offer("machine", machines.map((value) => ({ value, label: value })));
}

// A line for each model. `valueOf(model, record)` gives its height, and `kinds` earn it a cross.
function plotRecords(target, valueOf, kinds, yaxis, workOf = () => "") {
  const all = records();
  const lines = modelNames().map((name, m) => {
    const points = all
      .map((record, x) => ({ record, x, model: modelIn(record, name) }))
      .map((point) => ({ ...point, y: point.model ? valueOf(point.model, point.record) : null }))
      .filter(({ y }) => known(y))
      .flatMap((point, i, kept) =>
        i && workOf(point.model) !== workOf(kept[i - 1].model)
          ? [{ ...point, y: null }, point]
          : point,
      );
    const own = ({ record }) => findingsOf(record, name).filter((kind) => kinds.includes(kind));
    const describe = (point) =>
      [
        `${plain(name)}: <b>${amount(point.y, 4)}</b>`,
        `${plain(point.record.label)}, ${point.record.time}`,
        plain([point.record.outcome, ...own(point)].join(", ")),
      ].join("<br>");
    const color = name === "naive" ? GREY : MODEL_COLOURS[m % MODEL_COLOURS.length];
    return {
      name: plain(name, 30),
      x: points.map(({ x }) => x),
      y: points.map(({ y }) => y),
      mode: "lines+markers",
      line: { color, width: 1.5, dash: m < MODEL_COLOURS.length ? "solid" : "dot" },
      marker: {
        color,
        symbol: points.map((point) => (own(point).length ? "x" : "circle")),
        size: points.map((point) => (own(point).length ? 13 : 6)),
      },
      ...hover(points.map(describe)),
    };
  });
  if (!lines.some(({ x }) => x.length)) return sayEmpty(target, "No record has these figures.");
  const step = Math.ceil(all.length / MOST_TICKS);
  const ticks = all.map((_, x) => x).filter((x) => (all.length - 1 - x) % step === 0);
  const band = { type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, line: { width: 0 } };
  plot(target, lines, {
    height: 380,
    showlegend: true,
    xaxis: {
      tickvals: ticks,
      ticktext: ticks.map((x) => plain(all[x].label)),
      tickangle: -45,
      range: [-0.5, all.length - 0.5],
      showgrid: false,
    },
    yaxis,
    shapes: all.flatMap(({ outcome }, x) =>
      BANDS[outcome] ? { ...band, x0: x - 0.3, x1: x + 0.3, fillcolor: BANDS[outcome] } : [],
    ),
  });
}

function drawScores(target) {
  const [level, score] = (state.score ?? " ").split(" ");
  const valueOf = (model, { outcome }) =>
    state.view === "ratios" && outcome === "first" ? 1 : model[state.view][level]?.[score];
  const title = score.toUpperCase() + (state.view === "ratios" ? " as a ratio to the baseline" : "");
  plotRecords(target, valueOf, ["worse", "moved", "less"], { title: axisTitle(title) });
}

function drawTimes(target) {
  const valueOf = ({ seconds }, { machine }) =>
    machine === state.machine && seconds ? 1000 * seconds : null;
  const yaxis = { type: "log", dtick: "D2", tickformat: "~g" };
  yaxis.title = axisTitle("Milliseconds for one origin");
  plotRecords(target, valueOf, ["slower"], yaxis, ({ work }) => work);
}

offer("study", data.studies.map(({ name }, value) => ({ value, label: name })));
offer("view", [
  { value: "scores", label: "the score" },
  { value: "ratios", label: "a ratio to the baseline" },
]);

showPicked(["study"]);
view("commits", ["study"], offerForStudy);
view("scores", ["study", "score", "view"], drawScores);
view("times", ["study", "machine"], drawTimes);
start();
