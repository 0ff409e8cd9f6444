// The chance of each number of units finishing the mission.

function drawFinishing(plan, chances, width) {
  one("#finishing .note").textContent = `On average ${plan.finishing}.`;
  const highest = chances.reduce((a, b) => Math.max(a, b));
  const visible = [...chances.keys()].filter((count) => chances[count] > highest / 500);
  const [first, last] = [Math.max(visible[0] - 1, 0), Math.min(visible.at(-1) + 1, chances.length - 1)];
  const counts = last - first + 1;
  const [height, top, bottom, left] = [150, 16, 112, 4];
  const step = Math.min((width - 2 * left) / counts, 64);
  const x = (count) => left + (count - first + 0.5) * step;
  const y = linear([0, highest], [bottom, top]);
  const chart = svg("svg", { width, height, role: "img", "aria-label": "Chance of each number of units finishing" });
  const every = Math.ceil(36 / step);
  for (let count = first; count <= last; count++) {
    const chance = chances[count];
    const size = { width: 0.84 * step, height: bottom - y(chance) };
    const bar = svg("rect", { x: x(count) - 0.42 * step, y: y(chance), ...size });
    explain(bar, () => `Exactly ${amount(count)} finish: ${percent(chance)}`);
    chart.append(bar);
    if ((count - first) % every === 0) chart.append(label(x(count), bottom + 11, "middle", amount(count)));
    if (step >= 36) {
      const text = chance >= 0.005 ? `${Math.round(100 * chance)}%` : chance ? "<1%" : "0%";
      chart.append(label(x(count), y(chance) - 8, "middle", text));
    }
  }
  chart.append(label(left, height - 9, "start", "Units that finish the mission"));
  one("#finishing .chart").replaceChildren(chart);
}
