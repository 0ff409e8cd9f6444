// Which plan is chosen, and the controls that change what is shown of it.

const PRINT_WIDTH = 1000;
const untouched = await unpack(data.plans[0].detail);
const state = { asked: null, chosen: 0, detail: null, whole: new Set(), printing: false };

/** Choose a plan. The address remembers it, for a reload or a link. */
async function choose(index) {
  state.asked = index;
  const detail = await detailOf(data.plans[index]);
  if (state.asked !== index) return;
  Object.assign(state, { chosen: index, detail });
  draw();
  try {
    history.replaceState(null, "", `#plan-${index}`);
  } catch {
    // A preview pane may forbid it.
  }
}

function showWhole(section) {
  state.whole.add(section);
  draw();
}

/** The units that the search box asks for: the one of that name, else all that contain it. */
function wantedUnits(query) {
  const names = data.units.map((name) => name.toLowerCase());
  const exact = names.includes(query);
  return names.map((name) => (exact ? name === query : name.includes(query)));
}

function drawToolbar(index) {
  const plan = data.plans[index];
  one("#toolbar h2").textContent = plan.name;
  one("#toolbar p").textContent = planInWords(plan);
  one("#choice").value = index;
  one("#cheaper").disabled = index === 0;
  one("#dearer").disabled = index === data.plans.length - 1;
  for (const row of document.querySelectorAll("[data-plan]")) {
    row.classList.toggle("chosen", Number(row.dataset.plan) === index);
  }
}

function draw() {
  const { chosen, detail, printing } = state;
  const query = one("#find").value.trim();
  const view = {
    query,
    wanted: wantedUnits(query.toLowerCase()),
    width: printing ? PRINT_WIDTH : one("#plan").clientWidth || PRINT_WIDTH,
    zoom: printing ? 1 : 2 ** one("#zoom").value,
    rows: one("#lanes").value,
    whole: printing ? new Set(["#down", "#survival", "#resources", "#work"]) : state.whole,
    showWhole,
  };
  drawToolbar(chosen);
  if (one("#front")) drawFront(chosen, view.width, choose);
  drawLeftFailed(data.plans[chosen], detail, view);
  drawFinishing(data.plans[chosen], detail.finishing, view.width);
  drawGantt(detail, view);
  drawWeakPoints(detail);
  drawSurvival(untouched.survival, detail.survival, view);
  if (one("#resources")) drawResources(detail.use, view);
  drawWork(data.plans[chosen], detail.jobs, view);
}

function planInAddress() {
  const index = Number(location.hash.match(/^#plan-(\d+)$/)?.[1]);
  return data.plans[index] ? index : (data.recommended ?? data.options[0] ?? data.plans.length - 1);
}

refill(
  one("#choice"),
  data.plans.map((plan, i) => new Option(`${plan.name}: ${plan.cost}, ${plan.capability}`, i)),
);
for (const part of document.querySelectorAll("#front, #plan")) part.hidden = false;
await choose(planInAddress());

for (const row of document.querySelectorAll("[data-plan]")) {
  row.onclick = () => choose(Number(row.dataset.plan));
}
one("#choice").onchange = ({ target }) => choose(Number(target.value));
one("#cheaper").onclick = () => choose(Math.max(state.asked - 1, 0));
one("#dearer").onclick = () => choose(Math.min(state.asked + 1, data.plans.length - 1));
one("#print").onclick = () => print();
one("#find").oninput = one("#zoom").oninput = one("#lanes").onchange = draw;
addEventListener("resize", draw);
addEventListener("hashchange", () => choose(planInAddress()));
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    state.printing = event === "beforeprint";
    draw();
  });
}
