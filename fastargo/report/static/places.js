// Each location's ratio to the baseline: the tiles, and the box plots.

function placeRatios(model) {
  return placeScores
    .cells({ model, horizon: state.span })
    .filter(({ place }) => data.places[place].level === state.level)
    .map((cell) => ({ place: cell.place, ratio: cell[state.score] }))
    .filter(({ ratio }) => known(ratio));
}

function tileColour(ratio) {
  const along = ((shade(ratio) + 1) / 2) * (DIVERGING.length - 1);
  const stop = Math.min(Math.floor(along), DIVERGING.length - 2);
  return `color-mix(in srgb, ${DIVERGING[stop]}, ${DIVERGING[stop + 1]} ${100 * (along - stop)}%)`;
}

function drawTiles(target) {
  const ratios = new Map(placeRatios(state.mapped).map(({ place, ratio }) => [place, ratio]));
  const layout = state.level === "state" && data.skill.tiles;
  const charted = new Set(forecastTable.distinct("place", { model: state.mapped }));
  const places = [...data.places.keys()].filter((i) => data.places[i].level === state.level);
  const rank = (place) => {
    if (!layout) return ratios.get(place) ?? Number.MAX_VALUE;
    const [row, column] = layout[data.places[place].code];
    return 100 * row + column; // So that the Tab key goes in reading order.
  };
  const tile = (place) => {
    const [{ code }, ratio] = [data.places[place], ratios.get(place)];
    const title = `${placeName(place)}: ${known(ratio) ? ratioText(ratio) : "no score"}`;
    const button = element(
      "button",
      { title, ariaLabel: title, disabled: !charted.has(place) },
      element("b", {}, layout ? code : placeName(place)),
      element("span", {}, ratioText(ratio, 2)),
    );
    if (known(ratio)) button.style.background = tileColour(ratio);
    else button.className = "blank";
    if (layout) button.style.gridArea = layout[code].join(" / ");
    button.onclick = () => {
      pick({ place, model: state.mapped });
      byId("forecasts").scrollIntoView();
      byId("forecasts").querySelector("select").focus();
    };
    return button;
  };
  target.className = layout ? "map" : "";
  target.replaceChildren(...places.sort((a, b) => rank(a) - rank(b)).map(tile));
  byId("tile-key").style.background = `linear-gradient(to right, ${DIVERGING.join(", ")})`;
}

function drawSpread(target) {
  const all = data.skill.spread[state.score].filter(
    ({ level, horizon }) => level === state.level && horizon === state.span,
  );
  const boxes = standing().rows.flatMap(({ model }) => all.filter((box) => box.model === model));
  if (!boxes.length) return sayEmpty(target, NO_RATIO);
  const column = (name) => boxes.map((box) => box[name]);
  // Steps of the golden ratio scatter the dots evenly, and alike at every drawing.
  const scatter = (i) => 0.5 * (((0.5 + i * 0.618034) % 1) - 0.5);
  const dots = boxes.map(({ model }, row) => {
    const points = placeRatios(data.models.indexOf(model));
    return {
      name: plain(model),
      x: points.map(({ ratio }) => ratio),
      y: points.map((_, i) => row + scatter(i)),
      mode: "markers",
      marker: { size: 5, opacity: 0.7, color: points.map((p) => (p.ratio < 1 ? BLUE : ORANGE)) },
      ...hover(points.map((p) => `${plain(placeName(p.place))}: <b>${ratioText(p.ratio)}</b>`)),
    };
  });
  const summary = {
    type: "box",
    orientation: "h",
    y: boxes.map((_, row) => row),
    lowerfence: column("least"),
    q1: column("q1"),
    median: column("median"),
    q3: column("q3"),
    upperfence: column("most"),
    width: 0.66,
    whiskerwidth: 0,
    line: { color: "#566170", width: 1.2 },
    fillcolor: "rgba(123, 133, 146, 0.12)",
    hoverinfo: "skip",
  };
  plot(target, [summary, ...dots], {
    height: Math.max(40 * boxes.length, Math.min(90 * boxes.length, 340), 150) + 64,
    xaxis: ratioAxis([...column("least"), ...column("q1"), ...column("most")], ratioTitle()),
    yaxis: namedAxis(target, column("model")),
    shapes: [lineAt("x", 1)],
  });
}
