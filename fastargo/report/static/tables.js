// A run's packed tables, and what its charts share.

const ARRAYS = {
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  float32: Float32Array,
};

function unpack(columns) {
  const decoded = ([type, base64]) => {
    const text = atob(base64);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    return new ARRAYS[type](bytes.buffer);
  };
  return Object.entries(columns).map(([name, column]) => [name, decoded(column)]);
}

// A table from `pack_series`: each series is a range of consecutive cells that share their keys.
class SeriesTable {
  constructor(packed) {
    this.keys = Object.fromEntries(unpack(packed.series));
    this.columns = unpack(packed.cells);
  }

  // The values that a key takes, in the series that agree with `wanted`.
  distinct(key, wanted = {}) {
    return unique(this.positions(wanted).map((i) => this.keys[key][i])).sort(ascending);
  }

  positions(wanted) {
    const tests = Object.entries(wanted);
    const agrees = (i) => tests.every(([key, value]) => this.keys[key][i] === value);
    return [...this.keys.end.keys()].filter(agrees);
  }

  // Each series that agrees with `wanted`: its keys, and its `cells` as objects.
  series(wanted) {
    const at = (columns, i) => Object.fromEntries(columns.map(([name, all]) => [name, all[i]]));
    return this.positions(wanted).map((i) => {
      const first = this.keys.end[i - 1] ?? 0;
      const length = this.keys.end[i] - first;
      const cells = Array.from({ length }, (_, n) => at(this.columns, first + n));
      return { ...at(Object.entries(this.keys), i), cells };
    });
  }

  // The cells of all those series, each with its series' keys.
  cells(wanted) {
    return this.series(wanted).flatMap(({ cells, ...keys }) =>
      cells.map((cell) => ({ ...keys, ...cell })),
    );
  }
}

const LEVELS = { nation: "Nation", region: "Regions", state: "States" };
const SCORES = { mae: "MAE", mse: "MSE", wis: "WIS", log_wis: "Log WIS" };

const forecastTable = new SeriesTable(data.forecasts);
const truthTable = new SeriesTable(data.truth);
const knownTargetTable = data.knownTarget && new SeriesTable(data.knownTarget);
const placeScores = data.skill && new SeriesTable(data.skill.byPlace);
const coefficientTable = data.coefficients && new SeriesTable(data.coefficients);
const choiceTable = data.choices && new SeriesTable(data.choices);

const placeName = (place) => data.places[place].name || data.places[place].code;
const placeOptions = Object.entries(LEVELS).flatMap(([level, group]) =>
  data.charted
    .filter((place) => data.places[place].level === level)
    .map((value) => ({ value, label: placeName(value), group }))
    .sort((a, b) => a.label.localeCompare(b.label, "en", { numeric: true })),
);
const standing = () =>
  data.standings.find(({ level, score }) => level === state.level && score === state.score);
const ratioTitle = () => `${SCORES[state.score]} as a ratio to ${plain(data.baseline, 24)}`;

// The usual days between origins. Far more than that is a break, such as a hub's summer.
const originStep = (() => {
  const steps = data.origins.slice(1).map((day, i) => day - data.origins[i]);
  return steps.sort(ascending)[steps.length >> 1] ?? 7;
})();

// Points in order of `day`, split at the breaks.
function unbroken(points) {
  const longest = 2.5 * Math.max(originStep, 7);
  const runs = [];
  points.forEach((point, i) => {
    if (!i || point.day - points[i - 1].day > longest) runs.push([]);
    runs.at(-1).push(point);
  });
  return runs;
}
