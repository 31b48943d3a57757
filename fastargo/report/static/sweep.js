// The pickers and views of a sweep's report.

const picked = () => data.models[state.model];
const numbered = (items) => items.map(({ name }, value) => ({ value, label: name }));

function drawSelection(target) {
  const rows = picked().ways.map((row) => ({ ...row, label: row.chosen_by }));
  if (!rows.some((row) => known(row.ratio))) {
    return sayEmpty(target, `There is no ratio to ${picked().untuned}.`);
  }
  plotRatios(target, rows, `${data.score} as a ratio to ${picked().untuned}`, 54);
}

function drawEffects(target) {
  const rows = data.vary.flatMap(({ name }) => [
    { label: name, heading: true },
    ...picked()
      .effects.filter(({ setting }) => setting === name)
      .map((row, i) => ({ ...row, label: i ? row.value : `${row.value} (first)` })),
  ]);
  plotRatios(target, rows, `${data.score} as a ratio to the first value`, 27);
}

function offerSecondSetting() {
  offer("down", numbered(data.vary).filter(({ value }) => value !== state.across));
}

function drawGrid(target) {
  const [across, down] = [data.vary[state.across], data.vary[state.down]];
  const scores = new Map(picked().totals);
  const cells = down.values.map(() => across.values.map(() => ({ points: 0, scores: [] })));
  for (const [point, values] of Object.entries(data.points)) {
    const line = cells[down.values.indexOf(values[state.down])];
    const cell = line[across.values.indexOf(values[state.across])];
    cell.points += 1;
    if (scores.has(Number(point))) cell.scores.push(scores.get(Number(point)));
  }
  const combined = ({ scores }) =>
    state.others === "best" ? Math.min(...scores) : scores.reduce((a, b) => a + b) / scores.length;
  const each = (make, blank) =>
    cells.map((line, y) => line.map((cell, x) => (cell.scores.length ? make(cell, x, y) : blank)));
  const text = (cell) => amount(combined(cell), 4) + (cell.scores.length < cell.points ? "*" : "");
  const describe = (cell, x, y) =>
    [
      plain(`${across.name} = ${across.values[x]}`),
      plain(`${down.name} = ${down.values[y]}`),
      `${data.score}: <b>${text(cell)}</b>, from ${cell.scores.length} of ${cell.points} points`,
    ].join("<br>");
  const map = {
    type: "heatmap",
    z: each(combined, null),
    colorscale: colourScale(["#fdf3e3", "#fbc98e", "#e8872b"]),
    showscale: target.clientWidth >= NARROW,
    colorbar: { thickness: 10, outlinewidth: 0, title: { text: data.score } },
    xgap: 3,
    ygap: 3,
    hoverongaps: false,
    textfont: { color: "#000", size: 13 },
    ...cellLabels(target, each(text, "")),
    ...hover(each(describe, "")),
  };
  plot(target, [map], {
    height: Math.max(48 * down.values.length, 170) + 70,
    xaxis: { ...namedAxis(target, across.values, false), title: axisTitle(plain(across.name)) },
    yaxis: { ...namedAxis(target, down.values), title: axisTitle(plain(down.name)) },
  });
}

offer("model", numbered(data.models));
offer("across", numbered(data.vary));
offer("others", [
  { value: "mean", label: "averaged" },
  { value: "best", label: "at their best" },
]);

showPicked(["model"]);
view("selection", ["model"], drawSelection);
view("effects", ["model"], drawEffects);
view("pairs", ["across"], offerSecondSetting);
view("grid", ["model", "across", "down", "others"], drawGrid);
