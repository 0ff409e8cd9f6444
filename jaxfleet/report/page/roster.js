// The chart of a plan's jobs where the problem has people: by person, by bay or by unit.

const HOUR = 3600e3;
const inUtc = (options) => new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...options }).format;
const [dayText, clockText] = [
  inUtc({ weekday: "short", day: "numeric", month: "short" }),
  inUtc({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" }),
];

/** The wall clock's time is kept as if it were UTC, so that no browser's zone shifts it. */
const wallDate = (wall) => new Date(Math.round((data.people.start + wall * HOUR) / 60e3) * 60e3);
/** Where summer time begins or ends, the wall clock gets ahead of the hours that pass, or behind. */
const dateAt = (hours) => wallDate(hours + (data.people.clockChanges.findLast(([at]) => at <= hours)?.[1] ?? 0));
const elapsed = (wall) => wall - (data.people.clockChanges.findLast(([at, ahead]) => at + ahead <= wall)?.[1] ?? 0);

function timeInWords(hours) {
  if (data.people?.start == null) return amount(hours);
  return `${dayText(dateAt(hours))} ${clockText(dateAt(hours))}`;
}

/** Times and their labels, at round hours of the day if the start is known. */
function timeTicks(end, count) {
  if (data.people?.start == null) return ticks([0, end], count).map((time) => [time, tickText(time)]);
  const step = [1, 2, 3, 6, 12, 24, 48, 168, 336, 672].find((hours) => end / hours <= count) ?? end;
  const marks = [];
  for (let wall = -((data.people.start / HOUR) % 24); elapsed(wall) <= end; wall += step) {
    const [time, date] = [elapsed(wall), dateAt(elapsed(wall))];
    // With no midnight in sight, the first mark names the day.
    const day = !marks.length && end < 24 - date.getUTCHours() ? `${dayText(date).slice(0, 3)} ` : "";
    if (time >= 0) marks.push([time, date.getUTCHours() ? day + clockText(date) : dayText(date)]);
  }
  return marks;
}

/** Rows for some jobs, as many as run at once. */
function stacked(name, operations, off) {
  const lanes = [];
  for (const operation of operations.toSorted((a, b) => a.start - b.start)) {
    let lane = lanes.find((one) => one.operations.at(-1).end <= operation.start + 1e-4);
    if (!lane) lanes.push((lane = { name: lanes.length ? "" : name, operations: [], off, goesOn: lanes.length > 0 }));
    lane.operations.push(operation);
  }
  return lanes.length ? lanes : [{ name, operations: [], off }];
}

function rosterLanes({ operations, order }, rows) {
  const { names, off, offOf, closed } = data.people;
  if (rows === "person") {
    const own = names.map(() => []);
    for (const operation of operations) for (const person of operation.people) own[person].push(operation);
    const alone = operations.filter((operation) => !operation.people.length);
    return [
      ...names.flatMap((name, person) => stacked(name, own[person], off[offOf[person]])),
      ...(alone.length ? stacked("(nobody)", alone, []) : []),
    ];
  }
  const groups = new Map();
  for (const operation of operations) {
    if (!groups.has(operation[rows])) groups.set(operation[rows], []);
    groups.get(operation[rows]).push(operation);
  }
  const keys = rows === "unit" ? [...order].filter((unit) => groups.has(unit)) : [...groups.keys()].sort((a, b) => a - b);
  return keys.flatMap((key) => stacked(rows === "unit" ? data.units[key] : `Bay ${key}`, groups.get(key), closed));
}

const peopleInWords = (operation) => Array.from(operation.people, (person) => data.people.names[person]).join(", ");
