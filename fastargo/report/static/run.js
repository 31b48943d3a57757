// The pickers and views of a run's report.

const mainModel = data.models.indexOf(data.mainModel);
const modelOptions = (models) => models.map((value) => ({ value, label: data.models[value] }));
const labelled = (values, labels) => values.map((value) => ({ value, label: labels[value] }));
const horizons = forecastTable.distinct("horizon").map((value) => ({ value, label: `${value}` }));

// Models cover different locations, so the models on offer depend on the chosen location.
function offerModelsOfPlace() {
  const of = (table) => modelOptions(table.distinct("model", { place: state.place }));
  offer("model", of(forecastTable), mainModel);
  offer("second", [{ value: NO_SECOND_MODEL, label: "no other model" }, ...of(forecastTable)]);
  if (coefficientTable) offer("regression", of(coefficientTable), mainModel);
}

function offerModelsOfLevel() {
  offer("mapped", modelOptions(standing().rows.map(({ model }) => data.models.indexOf(model))));
}

const mainPlaces = forecastTable.distinct("place", { model: mainModel });
offer("place", placeOptions, data.charted.find((place) => mainPlaces.includes(place)));
offer("listed", modelOptions(forecastTable.distinct("model")), mainModel);
if (choiceTable) offer("ensemble", modelOptions(choiceTable.distinct("model")), mainModel);
offer("horizon", horizons, 1);
offer("span", [{ value: data.allHorizons, label: "all" }, ...(horizons.length > 1 ? horizons : [])]);
offer("level", labelled(unique(data.standings.map(({ level }) => level)), LEVELS));
offer("score", labelled(unique(data.standings.map(({ score }) => score)), SCORES));
offer("scale", labelled(["linear", "log"], { linear: "linear", log: "logarithmic" }));
offer("rows", [
  { value: USUAL_ROWS, label: `up to ${USUAL_ROWS}` },
  { value: Infinity, label: "all" },
]);

showPicked(["level", "score"]);
view("ranking", ["level", "score"], drawRanking);
view("forecasts", ["place"], offerModelsOfPlace);
view("outlook", ["place", "model"], sayOutlook);
view("outlook-table", ["place", "model"], tabulateOutlook);
view("forecast", ["place", "model", "horizon", "second", "scale"], drawForecasts);
view("everywhere-table", ["listed"], tabulateEverywhere);
view("places", ["level", "score"], offerModelsOfLevel);
view("tiles", ["level", "score", "span", "mapped"], drawTiles);
view("spread", ["level", "score", "span"], drawSpread);
view("by-horizon", ["level", "score"], (at) => drawBreakdown(at, data.skill.byHorizon, "horizon"));
view("by-season", ["level", "score"], (at) => drawBreakdown(at, data.skill.bySeason, "season"));
view("coverage", ["level", "span"], drawCalibration);
view("coefficients", ["place", "regression", "rows"], drawCoefficients);
view("all-choices", ["ensemble", "horizon"], (at) => drawChoices(at, {}));
view("choices", ["place", "ensemble", "horizon"], (at) => drawChoices(at, { place: state.place }));
offerSources();
start();
