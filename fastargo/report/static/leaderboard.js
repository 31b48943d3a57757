// The pickers and views of a leaderboard's page.

const LEADERS = 15;
const ours = data.table.filter((row) => row.from_run);
const ranked = data.table.filter((row) => row.rank !== null);
const rankedTeams = new Set(ranked.filter((row) => !row.from_run).map((row) => row.model));
const DIFFERENCE = "Difference in WIS, log scale";

function drawRanking(target) {
  const rows = ranked
    .filter((row) => known(row[state.scale]))
    .sort((a, b) => a[state.scale] - b[state.scale])
    .map((row, i) => ({
      label: `${state.scale === "relative_log_wis" ? row.rank : i + 1}. ${row.model}`,
      ratio: row[state.scale],
      low: row[`${state.scale}_low`] ?? undefined,
      high: row[`${state.scale}_high`] ?? undefined,
      marked: row.from_run,
      leading: i < LEADERS || row.from_run || row.model === data.baseline,
    }))
    .filter((row) => state.shown === "all" || row.leading);
  if (!rows.length) return sayEmpty(target, "No model has a relative WIS.");
  plotRatios(target, rows, "Relative WIS", 23);
}

function quantile(sorted, level) {
  const at = level * (sorted.length - 1);
  return sorted[Math.floor(at)] + (at % 1) * (sorted[Math.ceil(at)] - sorted[Math.floor(at)]);
}

// Rounds or horizons in order, split where a hub pauses, as in summer.
function stretches(places) {
  const runs = [];
  places.forEach((at, i) => {
    if (!i || at - places[i - 1] > 21) runs.push([]);
    runs.at(-1).push(at);
  });
  return runs;
}

// Two models' lines over the band of the ranked teams. `series` has a model's values `at` places.
function drawSkill(target, series, position, describe, xaxis) {
  const valueAt = (one, at) => one[state.scale][one.at.indexOf(at)] ?? null;
  const teams = series.filter((one) => rankedTeams.has(one.model));
  const runs = stretches(unique(series.flatMap((one) => one.at)).sort(ascending));
  const bands = runs.map((run, i) => {
    const values = run.map((at) => teams.map((one) => valueAt(one, at)).filter(known).sort(ascending));
    const edge = (level) => values.map((sorted) => quantile(sorted, level));
    return {
      name: "Middle half of teams",
      showlegend: !i,
      x: [...run, ...[...run].reverse()].map(position),
      y: [...edge(0.25), ...edge(0.75).reverse()],
      mode: "lines",
      fill: "toself",
      fillcolor: "#7b859233",
      line: { width: 0 },
      hoverinfo: "skip",
    };
  });
  const places = runs.flatMap((run) => [...run, null]);
  const line = (model, color, symbol) => {
    const one = series.find((other) => other.model === model);
    const y = places.map((at) => valueAt(one, at));
    const text = (at, i) => `${plain(model)}, ${describe(at)}: <b>${ratioText(y[i])}</b>`;
    return {
      name: plain(model, 30),
      x: places.map((at) => (at === null ? null : position(at))),
      y,
      mode: "lines+markers",
      line: { color, width: 2 },
      marker: { symbol, size: 6 },
      ...hover(places.map(text)),
    };
  };
  const traces = [...bands, line(state.rival, ORANGE, "square"), line(state.model, BLUE, "circle")];
  plot(target, traces, {
    height: 360,
    showlegend: true,
    xaxis,
    yaxis: ratioAxis(traces.flatMap((trace) => trace.y), "Relative WIS"),
    shapes: [lineAt("y", 1)],
  });
}

// With few rounds, Plotly would put ticks at hours of the day.
function roundAxis(days) {
  return days.length > 6
    ? { type: "date" }
    : { type: "date", tickvals: days.map(isoDay), ticktext: days.map(dayText) };
}

function drawByRound(target) {
  const days = unique(data.byRound.flatMap((one) => one.at));
  drawSkill(target, data.byRound, isoDay, dayText, roundAxis(days));
}

function drawByHorizon(target) {
  const xaxis = { dtick: 1, title: axisTitle("The hub's horizon") };
  drawSkill(target, data.byHorizon, (at) => at, (at) => `horizon ${at}`, xaxis);
}

function drawLostRounds(target) {
  const rounds = data.duels[state.ours]?.rounds;
  if (!rounds) return sayEmpty(target, "The two models have no forecast to compare.");
  const bars = {
    type: "bar",
    x: rounds.map(([day]) => isoDay(day)),
    y: rounds.map(([, excess]) => excess),
    width: 5.5 * DAY,
    marker: { color: rounds.map(([, excess]) => (excess > 0 ? ORANGE : BLUE)) },
    ...hover(rounds.map(([day, excess]) => `${dayText(day)}: <b>${amount(excess)}</b>`)),
  };
  plot(target, [bars], {
    height: 300,
    xaxis: roundAxis(rounds.map(([day]) => day)),
    yaxis: { title: axisTitle(DIFFERENCE) },
    shapes: [lineAt("y", 0)],
  });
}

function drawLostLocations(target) {
  const places = data.duels[state.ours]?.locations ?? [];
  if (!places.length) return sayEmpty(target, "It loses in no location.");
  const bars = {
    type: "bar",
    orientation: "h",
    x: places.map(([, excess]) => excess),
    y: places.map((_, i) => i),
    marker: { color: ORANGE },
    ...hover(places.map(([name, excess]) => `${plain(name)}: <b>${amount(excess)}</b>`)),
  };
  plot(target, [bars], {
    height: 24 * places.length + 60,
    xaxis: { title: axisTitle(DIFFERENCE) },
    yaxis: namedAxis(target, places.map(([name]) => name)),
  });
}

const everyModel = data.table.map((row) => ({
  value: row.model,
  label: row.model,
  group: row.rank === null ? "Not ranked" : "Ranked",
}));
offer("scale", [
  { value: "relative_log_wis", label: "Log" },
  { value: "relative_wis", label: "Natural" },
]);
offer("shown", [
  ...(ranked.length > LEADERS ? [{ value: "leaders", label: `The first ${LEADERS}` }] : []),
  { value: "all", label: `All ${ranked.length} ranked` },
]);
offer("ours", ours.map((row, value) => ({ value, label: row.model })));
offer("model", everyModel, ours[0]?.model);
offer("rival", everyModel, ours.length ? data.best : data.table[1]?.model);

showPicked(["ours"]);
view("ranking", ["scale", "shown"], drawRanking);
view("by-round", ["scale", "model", "rival"], drawByRound);
view("by-horizon", ["scale", "model", "rival"], drawByHorizon);
view("lost-rounds", ["ours"], drawLostRounds);
view("lost-locations", ["ours"], drawLostLocations);
start();
