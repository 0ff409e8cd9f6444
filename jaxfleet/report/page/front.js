// The front: capability against cost, with the proven bound.

/** The range of the values with a margin, which is never empty. */
function around(values) {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const margin = high - low > 1e-10 * high ? 0.05 * (high - low) : 0.01 * high || 0.01;
  return [low - margin, high + margin];
}

function drawFront(chosen, width, choose) {
  const plans = data.plans.slice(1, data.drawn + 1);
  const edge = (side) => plans.filter((plan) => plan.band).map((plan) => [plan.x, plan.band[side]]);
  const band = [...edge(0), ...edge(1).reverse()];
  const best = data.recommended ? [data.plans[data.recommended]] : [];
  const everything = [...[...plans, ...best].map((plan) => [plan.x, plan.y]), ...data.bound, ...band];
  const [costs, chances] = [0, 1].map((axis) => around(everything.map((point) => point[axis])));
  const chanceTicks = ticks(chances, 7).filter((chance) => chance >= 0 && chance <= 1);
  const chanceText = (chance) => `${tickText(100 * chance + 0)}%`;
  const left = 34 + Math.max(0, ...chanceTicks.map((chance) => widthOf(chanceText(chance))));
  const [height, top, bottom, right] = [340, 8, 298, width - 12];
  const x = linear(costs, [left, right]);
  const y = linear(chances, [bottom, top]);
  const chart = svg("svg", {
    viewBox: `0 0 ${width} ${height}`,
    role: "img",
    "aria-label": "Capability against cost, for every plan",
  });

  const steps = data.bound.map(([cost, chance]) => `${x(cost)},${y(chance)}`).join(" ");
  if (steps) {
    const ceiling = `${x(data.bound.at(-1)[0])},${top} ${x(data.bound[0][0])},${top}`;
    chart.append(svg("polygon", { class: "beyond", points: `${steps} ${ceiling}` }));
  }
  const fits = (cost) => cost >= 0 && x(cost) + widthOf(tickText(cost)) / 2 <= width;
  for (const cost of ticks(costs, width / 100).filter(fits)) {
    chart.append(
      svg("line", { class: "grid", x1: x(cost), x2: x(cost), y1: top, y2: bottom }),
      label(x(cost), bottom + 12, "middle", tickText(Math.abs(cost))),
    );
  }
  for (const chance of chanceTicks) {
    chart.append(
      svg("line", { class: "grid", x1: left, x2: right, y1: y(chance), y2: y(chance) }),
      label(left - 8, y(chance), "end", chanceText(Math.abs(chance))),
    );
  }
  chart.append(
    label((left + right) / 2, height - 9, "middle", data.costHeading),
    label(-(top + bottom) / 2, 8, "middle", "Capability", { transform: "rotate(-90)" }),
  );
  if (band.length) {
    const points = band.map(([cost, chance]) => `${x(cost)},${y(chance)}`).join(" ");
    chart.append(svg("polygon", { class: "band", points }));
  }
  if (steps) chart.append(svg("polyline", { class: "bound", points: steps }));

  const dot = (plan, r, kind) => svg("circle", { cx: x(plan.x), cy: y(plan.y), r, class: kind });
  for (const plan of plans) chart.append(dot(plan, plans.length > 150 ? 2 : 3.5, "plan"));
  data.options.forEach((index, i) => {
    const plan = data.plans[index];
    const number = label(x(plan.x), y(plan.y), "middle", i + 1, { class: "inside" });
    chart.append(dot(plan, 9, "option"), number);
  });
  for (const plan of best) {
    chart.append(dot(plan, 9, "best"), label(x(plan.x), y(plan.y), "middle", "R", { class: "inside" }));
  }
  const marked = [data.recommended, ...data.options].filter(Boolean);
  if (chosen && (chosen <= data.drawn || chosen === data.recommended)) {
    chart.append(dot(data.plans[chosen], marked.includes(chosen) ? 12 : 8, "ring"));
  }

  function nearest({ clientX, clientY }) {
    const at = new DOMPoint(clientX, clientY).matrixTransform(chart.getScreenCTM().inverse());
    const away = (index) => Math.hypot(x(data.plans[index].x) - at.x, y(data.plans[index].y) - at.y);
    // An option's marker is large, and hides the plans under it.
    const option = marked.find((index) => away(index) < 9);
    return option ?? plans.reduce((best, _, i) => (away(i + 1) < away(best) ? i + 1 : best), 1);
  }
  chart.onclick = (event) => choose(nearest(event));
  explain(chart, (event) => {
    const plan = data.plans[nearest(event)];
    return `${plan.name}\n${planInWords(plan)}`;
  });
  one("#front .chart").replaceChildren(chart);
}
