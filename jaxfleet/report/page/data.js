// The report's data: what _page.py packed, as rows that the views can draw.

const data = JSON.parse(document.getElementById("data").textContent);

async function unpack({ columns, bytes }) {
  const types = { u1: Uint8Array, i4: Int32Array, f4: Float32Array, f8: Float64Array };
  const packed = new Blob([Uint8Array.from(atob(bytes), (c) => c.charCodeAt(0))]);
  const stream = packed.stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const arrays = {};
  let offset = 0;
  for (const [name, type, length] of columns) {
    const end = offset + length * types[type].BYTES_PER_ELEMENT;
    arrays[name] = new types[type](buffer.slice(offset, end));
    offset = end;
  }
  return arrays;
}

const components = await unpack(data.components);

/** A component's name within its subsystem. A position is given only where there are several. */
function componentName(i) {
  const position = components.position[i];
  const alone = position === 1 && !(components.position[i + 1] > 1);
  const name = data.names[components.name[i]] || data.stations[components.station[i]];
  return alone ? name : `${name} #${position}`;
}

/** A plan's arrays, its operations at the stations, and its jobs in the order of the work order. */
async function detailOf(plan) {
  const detail = await unpack(plan.detail);
  // With people, each job is an operation of its own, and they come in one order.
  const key = (unit, station, job) => (data.people ? job : unit * data.stations.length + station);
  const operations = new Map();
  let hands = 0;
  detail.unit.forEach((unit, i) => {
    const [station, bay] = [detail.station[i], detail.bay[i]];
    const operation = { unit, station, bay, start: detail.start[i], end: detail.end[i], jobs: [] };
    if (data.people) operation.people = detail.people.subarray(hands, (hands += detail.hands[i]));
    operations.set(key(unit, station, i), operation);
  });
  const jobs = [];
  detail.level.forEach((level, component) => {
    if (!level) return;
    const [unit, station] = [components.unit[component], components.station[component]];
    const operation = operations.get(key(unit, station, jobs.length));
    const [cost, worth] = [detail.cost[jobs.length], detail.worth[jobs.length]];
    const [action, spare, trade] = data.actions[detail.action[jobs.length]];
    const saves = detail.saves[jobs.length];
    const job = { component, unit, station, operation, cost, worth, saves, action, spare, trade };
    operation?.jobs.push(job);
    jobs.push(job);
  });
  const place = [];
  detail.order.forEach((unit, i) => (place[unit] = i));
  const within = (job) => (data.people ? job.operation.start : job.station);
  jobs.sort((a, b) => place[a.unit] - place[b.unit] || within(a) - within(b));
  return { ...detail, operations: [...operations.values()], jobs, place };
}

// The same rules as amount and percent in _words.py, for figures too many to store as text.
const amount = new Intl.NumberFormat("en-US", {
  maximumFractionDigits: 2,
  maximumSignificantDigits: 3,
  roundingPriority: "morePrecision",
}).format;

function percent(chance) {
  const rarer = Math.min(chance, 1 - chance);
  if (chance <= 0) return "0%";
  if (chance < 1e-6) return "<0.0001%";
  if (rarer < 1e-11) return ">99.999999999%";
  return `${(100 * chance).toFixed(Math.max(2, -1 - Math.floor(Math.log10(rarer) + 1e-9)))}%`;
}

/** A change of capability in percentage points, with its sign. */
function points(change) {
  const size = 100 * Math.abs(change);
  if (!Number.isFinite(size)) return "–";
  if (size === 0) return "0";
  return (change < 0 ? "−" : "+") + (size < 1e-4 ? size.toExponential(1) : amount(size));
}

/** A change of an expected cost, with its sign. */
function signed(change) {
  const size = Math.abs(change);
  return size < 0.005 ? "0" : (change < 0 ? "−" : "+") + amount(size < 100 ? size : Math.round(size));
}

function planInWords(plan) {
  const lines = [
    `Cost ${plan.cost} · capability ${plan.capability} · makespan ${plan.makespan}`,
    plan.total && `Total cost ${plan.total}`,
    plan.peaks && `The makespan needs ${plan.peaks}`,
    plan.interval && `The capability's 95% interval is ${plan.interval}`,
    plan.gap && `For this capability, ${plan.gap}`,
    plan.ceiling && `For this cost, no plan passes ${plan.ceiling}`,
    plan.broken.length && `It breaks ${plan.broken.join(" and ")}`,
  ];
  return lines.filter(Boolean).join("\n");
}
