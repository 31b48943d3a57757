// Each source as it was read, a series at a time, with the audit's doubts marked.

// A doubt that names no variable, or no location, is about all of them.
const doubtsOf = (source, { variable, location }) =>
  source.doubts.filter(
    (doubt) =>
      [null, variable].includes(doubt.variable) &&
      (!doubt.locations.length || doubt.locations.includes(location)),
  );

function drawSource(target, source, table, number) {
  const cells = table.cells({ number });
  const doubts = doubtsOf(source, source.labels[number]);
  const whole = doubts.filter((doubt) => !doubt.dates.length);
  const { location } = source.labels[number];
  const datesOf = ({ cells, dates }) =>
    new Set(cells.length ? cells.flatMap(([code, day]) => (code === location ? day : [])) : dates);
  const doubted = doubts.map((doubt) => [doubt.check, datesOf(doubt)]);
  // A doubt about gaps lists the dates of all its locations together, and spares this one's values.
  const checksOn = ({ day, value }) =>
    doubted
      .filter(([check, dates]) => dates.has(isoDay(day)) && !(check === "no-zeros" && known(value)))
      .map(([check]) => check);
  const marked = doubts.length ? cells.filter((cell) => checksOn(cell).length) : [];
  const alone = (i) => !known(cells[i - 1]?.value) && !known(cells[i + 1]?.value);
  const traces = [
    {
      name: whole.length ? `doubted: ${unique(whole.map(({ check }) => check)).join(", ")}` : "read",
      x: cells.map(({ day }) => isoDay(day)),
      y: cells.map(({ value }) => (known(value) ? value : null)),
      mode: "lines+markers",
      line: { color: whole.length ? ORANGE : BLUE, width: 1.3 },
      // A line does not show a value between two gaps.
      marker: { size: cells.map((_, i) => (alone(i) ? 4 : 0)), line: { width: 0 }, opacity: 1 },
      hovertext: cells.map(({ value }) => amount(value, 4)),
      hoverinfo: "x+text",
    },
    {
      name: `doubted: ${unique(marked.flatMap(checksOn)).join(", ")}`,
      x: marked.map(({ day }) => isoDay(day)),
      y: marked.map(({ value }) => (known(value) ? value : 0)),
      mode: "markers",
      marker: { symbol: "circle-open", size: 9, color: ORANGE, line: { width: 1.5 } },
      cliponaxis: false, // A gap is marked at 0.
      ...hover(marked.map((cell) => `${dayText(cell.day)}: ${unique(checksOn(cell)).join(", ")}`)),
    },
  ];
  plot(target, traces.filter((trace) => trace.x.length), {
    height: 200,
    showlegend: doubts.length > 0,
    xaxis: { type: "date", hoverformat: "%e %b %Y" },
    yaxis: { rangemode: "tozero", exponentformat: "SI" },
  });
}

function offerSources() {
  data.sources.forEach((source, index) => {
    const [key, table] = [`read${index}`, new SeriesTable(source.series)];
    const several = unique(source.labels.map(({ variable }) => variable)).length > 1;
    const options = source.labels.map((label, value) => ({
      value,
      label: several ? `${label.location}: ${label.variable}` : label.location,
      group: source.doubts.length && (doubtsOf(source, label).length ? "Doubted" : "Others"),
    }));
    offer(key, options);
    view(key, [key], (target) => drawSource(target, source, table, state[key]));
  });
}
