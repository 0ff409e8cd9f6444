// The Gantt chart. Its rows are the stations' bays or the units, or with people those of roster.js.

const colourOf = (index) => data.palette[index % data.palette.length];

// Once the colours are used up, they come again with a pattern: a path on a tile of 6 by 6.
const PATTERNS = ["M0 6L6 0", "M2 3h2", "M0 0L6 6", "M0 6L6 0M0 0L6 6", "M0 3h6", "M3 0v6", "M0 3h6M3 0v6", "M2 2h2v2h-2z"];
const stationFill = (station) => (station < data.palette.length ? colourOf(station) : `url(#station-${station})`);

function stationPattern(station) {
  const turn = Math.floor(station / data.palette.length) - 1;
  const stroke = turn < PATTERNS.length ? "white" : "black";
  const tile = svg("pattern", { id: `station-${station}`, width: 6, height: 6, patternUnits: "userSpaceOnUse" });
  tile.append(
    svg("rect", { width: 6, height: 6, fill: colourOf(station) }),
    svg("path", { d: PATTERNS[turn % PATTERNS.length], stroke, fill: "none" }),
  );
  return tile;
}

/** The rows in order, each with its name and its operations. */
function lanesOf({ operations, place }, byUnit) {
  const lanes = new Map();
  for (const operation of operations) {
    const key = byUnit ? place[operation.unit] : operation.station * data.units.length + operation.bay - 1;
    const bay = data.bays[operation.station] > 1 ? `, bay ${operation.bay}` : "";
    const name = byUnit ? data.units[operation.unit] : data.stations[operation.station] + bay;
    if (!lanes.has(key)) lanes.set(key, { key, name, operations: [] });
    lanes.get(key).operations.push(operation);
  }
  return [...lanes.values()].sort((a, b) => a.key - b.key);
}

function operationInWords(operation) {
  const jobs = operation.jobs.map((job) => `${componentName(job.component)}: ${job.action}`);
  return [
    `${data.units[operation.unit]}${data.people ? "," : " at"} ${data.stations[operation.station]}, bay ${operation.bay}`,
    `${timeInWords(operation.start)} to ${timeInWords(operation.end)}`,
    ...(operation.people?.length ? [peopleInWords(operation)] : []),
    ...(jobs.length ? jobs : ["set-up only"]),
  ].join("\n");
}

function drawGanttLegend({ operations }, byUnit, limited, shaded) {
  const stations = [...new Set(operations.map((operation) => operation.station))].sort((a, b) => a - b);
  const key = (station) => {
    const swatch = svg("svg", { width: 18, height: 12 });
    if (station >= data.palette.length) swatch.append(stationPattern(station));
    swatch.append(svg("rect", { width: 18, height: 12, fill: stationFill(station) }));
    return swatch;
  };
  const notes = [
    !byUnit && operations.length && `A unit keeps its colour${data.people ? "" : " from station to station"}.`,
    shaded && `Shaded hours are off${shaded === "person" ? "" : " for everyone"}, and a job rests in them.`,
    operations.some((operation) => !operation.jobs.length) && "Pale bars are set-up only.",
    limited && `The dashed line is the time limit, ${timeInWords(data.maxTime)}.`,
  ];
  refill(one("#gantt .legend"), [
    ...(byUnit ? stations : []).map((i) => html("span", {}, key(i), data.stations[i])),
    html("span", {}, notes.filter(Boolean).join(" ")),
  ]);
}

function drawGantt(detail, { width, zoom, rows, wanted }) {
  const byUnit = rows === "unit";
  const lanes = data.people ? rosterLanes(detail, rows) : lanesOf(detail, byUnit);
  const makespan = detail.end.reduce((a, b) => Math.max(a, b), 0);
  // A limit far beyond the end would squeeze the bars.
  const limited = makespan > 0 && data.maxTime !== null && data.maxTime <= 1.5 * makespan;
  drawGanttLegend(detail, byUnit, limited, makespan && lanes.some((lane) => lane.off?.length) && rows);
  if (!makespan) {
    const note = html("p", { class: "note" }, "No unit spends time in the workshop.");
    return one("#gantt .chart").replaceChildren(note);
  }

  const [top, row] = [22, lanes.length > 30 ? 16 : 28];
  const height = top + row * lanes.length + 2;
  const left = Math.min(width / 4, 14 + Math.max(...lanes.map((lane) => widthOf(lane.name))));
  const span = Math.floor((width - left) * zoom) - 1;
  const times = [0, Math.max(makespan, limited ? data.maxTime : 0)];
  const x = linear(times, [4, span - 16]);
  const names = svg("svg", { class: "names", width: left, height });
  const chart = svg("svg", { width: span, height, role: "img", "aria-label": "Gantt chart" });
  const upright = (time, kind) =>
    svg("line", { class: kind, x1: x(time), x2: x(time), y1: top - 4, y2: height });
  for (const [time, text] of timeTicks(times[1], span / 80)) {
    const anchor = x(time) < widthOf(text) / 2 ? "start" : x(time) > span - widthOf(text) / 2 ? "end" : "middle";
    chart.append(upright(time, "grid"), label(x(time), 8, anchor, text));
  }

  const operationOf = new Map();
  lanes.forEach((lane, i) => {
    const middle = top + row * (i + 0.5);
    names.append(label(left - 8, middle, "end", fitted(lane.name, left - 10)));
    for (const operation of lane.operations) {
      const length = x(operation.end) - x(operation.start);
      const bar = svg("rect", {
        x: x(operation.start),
        y: middle - row / 2 + 2,
        width: length > 4 ? length - 1 : Math.max(length, 0.3),
        height: row - 4,
        fill: byUnit ? stationFill(operation.station) : colourOf(detail.place[operation.unit]),
        class: !wanted[operation.unit] ? "faded" : operation.jobs.length ? "" : "set-up",
      });
      operationOf.set(bar, operation);
      chart.append(bar);
      const name = byUnit ? data.stations[operation.station] : data.units[operation.unit];
      // The name goes where the job is first worked on.
      const rests = lane.off?.find(([from]) => from > operation.start)?.[0] ?? Infinity;
      const room = x(Math.min(operation.end, rests)) - x(operation.start);
      if (operation.jobs.length && room > 10 && widthOf(name) < room - 2) {
        chart.append(label(x(operation.start) + room / 2, middle, "middle", name, { class: "inside" }));
      }
    }
    const box = ([from, to]) => `M${x(from)} ${middle - row / 2}H${x(Math.min(to, times[1]))}v${row}H${x(from)}z`;
    const off = lane.off?.filter(([from]) => from < times[1]) ?? [];
    if (off.length) chart.append(svg("path", { class: "off", d: off.map(box).join("") }));
    if (data.people && !lane.goesOn) {
      chart.append(svg("line", { class: "rule", x1: 0, x2: span, y1: middle - row / 2, y2: middle - row / 2 }));
    }
  });
  if (limited) chart.append(upright(data.maxTime, "limit"));
  explain(chart, ({ target }) => (operationOf.has(target) ? operationInWords(operationOf.get(target)) : null));

  const before = one("#gantt .wide");
  const centre = before ? (before.scrollLeft + before.clientWidth / 2) / before.scrollWidth : 0;
  const pane = html("div", { class: "wide" }, chart);
  one("#gantt .chart").replaceChildren(names, pane);
  pane.scrollLeft = centre * pane.scrollWidth - pane.clientWidth / 2;
}
