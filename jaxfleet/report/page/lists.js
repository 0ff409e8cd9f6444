// The lists under a plan: what stays failed, its weak points, its units' survival, its resources and its work.

const cell = (...content) => html("td", {}, ...content);
/** There is none where every component has its subsystem's name. */
const componentCell = (i) => (data.namesDiffer ? [cell(componentName(i))] : []);
const numberCell = (text) => html("td", { class: "number" }, text);
const fill = (share, kind = "") => html("i", { class: kind, style: `width: ${100 * share}%` });
const barCell = (share) => html("td", { class: "meter" }, html("div", { class: "bar" }, fill(share)));

/** The items to draw now. A long list is cut short, and a button under it shows the rest. */
function shortened(section, items, most, { whole, showWhole, query }, nothing) {
  const more = one(`${section} .more`);
  const which = query ? `Only units matching “${query}” are shown. ` : "";
  more.textContent = which + (items.length ? "" : nothing);
  if (whole.has(section) || items.length <= most) return items;
  const button = html("button", { type: "button" }, "Show all");
  button.onclick = () => showWhole(section);
  more.append(`The first ${most} of ${amount(items.length)}.`, button);
  return items.slice(0, most);
}

/** Only an option has its reasons, which take a search of its schedule. */
function drawLeftFailed(plan, detail, view) {
  const failed = [...detail.down];
  const why = new Map(failed.map((i, place) => [i, plan.whyLeft[place] ?? ""]));
  const wanted = failed.filter((i) => view.wanted[components.unit[i]]);
  const rows = shortened("#down", wanted, 20, view, "There is none.").map((i) => {
    const stuck = detail.stuck.includes(components.unit[i]);
    return html(
      "tr",
      {},
      cell(data.units[components.unit[i]]),
      cell(data.stations[components.station[i]]),
      ...componentCell(i),
      cell(detail.level[i] ? "due" : data.reasons[components.why[i]]),
      ...(plan.whyLeft.length ? [cell(why.get(i))] : []),
      cell(html("span", { class: stuck ? "bad" : "" }, stuck ? "cannot go" : "can go")),
    );
  });
  refill(one("#down tbody"), rows);
  one("#down .why").hidden = !plan.whyLeft.length;
  one("#down").hidden = !failed.length;
}

function drawWeakPoints(detail) {
  const rows = Array.from(detail.weakest, (i, rank) => {
    const station = data.names[components.name[i]] ? `${data.stations[components.station[i]]}: ` : "";
    const down = detail.down.includes(i);
    return html(
      "tr",
      {},
      cell(data.units[components.unit[i]]),
      cell(station + componentName(i), down ? html("span", {}, ` (${data.reasons[components.why[i]]})`) : ""),
      numberCell(points(detail.gain[rank])),
      barCell(detail.gain[rank] / detail.gain[0]),
      numberCell(percent(detail.birnbaum[rank])),
      numberCell(points(detail.older[rank])),
    );
  });
  refill(one("#weak-components tbody"), rows);

  const total = detail.stationGain.reduce((a, b) => a + b, 0);
  const shares = Array.from(detail.stationGain, (gain, i) => [data.stations[i], gain / total])
    .filter(([, share]) => share > 0)
    .sort((a, b) => b[1] - a[1])
    .slice(0, 8);
  const shareText = (share) => (share < 0.01 ? "<1%" : `${Math.round(100 * share)}%`);
  refill(
    one("#weak-stations tbody"),
    shares.map(([name, share]) =>
      html("tr", {}, cell(name), numberCell(shareText(share)), barCell(share / shares[0][1])),
    ),
  );
  one("#weak .pair").hidden = one("#weak .pair + .note").hidden = !rows.length;
  one("#weak .note").textContent = rows.length
    ? "The components whose failure is most likely to lose the mission, with this choice. " +
      `A mission 1% longer changes the capability by ${points(detail.longer[0])} points.`
    : "No single component would change the capability, even if it could not fail.";
}

function drawSurvival(before, after, view) {
  const units = [...data.units.keys()].filter((unit) => view.wanted[unit]);
  const rows = shortened("#survival", units, 100, view, "There are none.").map((unit) => {
    const [from, to] = [before[unit], after[unit]];
    // Where the hazard falls with age, mandatory work lowers the chance.
    const parts = [fill(Math.max(from, to), to < from ? "lost" : ""), fill(Math.min(from, to), "before")];
    return html(
      "li",
      {},
      html("span", {}, data.units[unit]),
      html("div", { class: "bar" }, ...parts),
      html("span", { class: "number" }, `${percent(from)} → `, html("b", {}, percent(to))),
    );
  });
  refill(one("#survival ol"), rows);
}

/** The scarcest first. */
function drawResources(use, view) {
  const share = (i) => (data.available[i] === null || !use[i] ? 0 : use[i] / data.available[i]);
  const order = [...use.keys()].sort((a, b) => share(b) - share(a) || use[b] - use[a]);
  const rows = shortened("#resources", order, 20, { ...view, query: "" }, "").map((i) => {
    const [most, over] = [data.available[i], share(i) > 1 + 1e-9];
    const bar = html("div", { class: "bar" }, fill(Math.min(share(i), 1), over ? "lost" : ""));
    return html(
      "tr",
      {},
      cell(data.resources[i]),
      numberCell(html("span", { class: over ? "bad" : "" }, amount(use[i]))),
      numberCell(most === null ? "no limit" : amount(most)),
      html("td", { class: "meter" }, most === null ? "" : bar),
    );
  });
  refill(one("#resources tbody"), rows);
}

function whyInWords(component) {
  const [reason, age] = [data.reasons[components.why[component]], components.age[component]];
  const chance = components.chance[component];
  const [wear, limit] = [components.wear[component], components.limit[component]];
  const figures = [wear >= 0 && `reads ${amount(wear)}, limit ${amount(limit)}`, !Number.isNaN(age) && `age ${amount(Number(age.toPrecision(4)))}`, chance < 1 && `${percent(chance)} to fail`];
  return [`${reason} `, html("small", {}, figures.filter(Boolean).join(", "))];
}

function drawWork(plan, jobs, view) {
  const status = new Map([...plan.done.map((i) => [i, "done"]), ...plan.started.map((i) => [i, "started"])]);
  const wanted = jobs.filter((job) => view.wanted[job.unit]);
  const shown = shortened("#work", wanted, 100, view, "There is no work to do.");
  const rows = shown.map(({ unit, station, component, action, spare, trade, cost, worth, saves, operation }, i) =>
    html(
      "tr",
      { class: unit === shown[i - 1]?.unit ? "" : "first" },
      cell(data.units[unit]),
      cell(data.stations[station]),
      ...componentCell(component),
      cell(action, status.has(component) ? html("small", {}, ` ${status.get(component)}`) : ""),
      html("td", { class: "why" }, ...whyInWords(component)),
      ...(data.recommended ? [numberCell(signed(saves))] : []),
      numberCell(points(-worth)),
      ...(data.resources.length ? [cell(spare), cell(trade)] : []),
      ...(data.people ? [html("td", { class: "people" }, peopleInWords(operation))] : []),
      numberCell(amount(cost)),
      numberCell(operation ? amount(operation.bay) : "–"),
      ...[operation?.start, operation?.end].map((time) => numberCell(operation ? timeInWords(time) : "–")),
    ),
  );
  // On a phone each row is a card, whose cells show their own headings.
  const headings = [...one("#work thead tr").cells].map((heading) => heading.textContent);
  for (const row of rows) headings.forEach((heading, i) => (row.cells[i].dataset.heading = heading));
  refill(one("#work tbody"), rows);
  one("#work table").hidden = !rows.length;
}
