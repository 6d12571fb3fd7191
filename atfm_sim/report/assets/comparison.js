// Several runs side by side.

// A key of the summary, its title, how to mark a value above zero, and the unit of its bar.
const FIGURES = [
  ["cost", "Cost", null, "cost"],
  ["ground_delay_min", "Ground delay (min)", null, "minutes"],
  ["air_delay_min", "Air delay (min)", null, "minutes"],
  ["cancelled", "Cancelled flights"],
  ["diverted", "Diverted flights"],
  ["rerouted", "Rerouted flights"],
  ["fuel_estimate_kg", "Extra fuel (kg, estimated)"],
  ["reversals", "Pairs landed out of order"],
  ["uncounted_flights", "Flights airborne but in no count", "uncounted"],
  ["uncounted_min", "Time in no count (min)", "uncounted"],
  ["overload_min", "Sectors too full (aircraft-min)", "overload"],
  ["rate_overload", "Flights above an hourly rate", "overload"],
];

const across = (runs) => `--across:${Math.min(runs.length, 5)}`;

/** A comparison's costs over all futures. The rest of the page shows the likeliest. */
function allFutures(runs) {
  const all = runs.map((run) => run.summary.all_futures);
  const best = runs[all.findIndex((one) => all.every((other) => one.cost <= other.cost))];
  const cost = (one) => amount(one.cost) + (present(one.cost_margin) ? ` ± ${amount(one.cost_margin)}` : "");
  const line = (tag, title, cells) =>
    el(
      "tr",
      {},
      el(tag, {}, title),
      cells.map((cell) => el(tag, { class: "number" }, cell)),
    );
  const body = [
    line("td", "Expected cost", all.map(cost)),
    line(
      "td",
      "Worst case",
      all.map((one) => amount(one.worst_cost)),
    ),
    all[0].futures.map(({ future, probability }, k) =>
      line(
        "td",
        `${future} (${amount(100 * probability)}%)`,
        all.map((one) => amount(one.futures[k].cost)),
      ),
    ),
  ];
  const head = el(
    "thead",
    {},
    line(
      "th",
      "",
      runs.map((run) => run.label),
    ),
  );
  const lead = `The lowest expected cost is ${cost(best.summary.all_futures)}, under ${best.label}.`;
  const table = el("table", { class: "futures", style: across(runs) }, head, el("tbody", {}, body));
  return [
    el("p", { class: "headline" }, el("b", {}, lead)),
    el("div", { class: "card" }, el("div", { class: "scroll" }, table)),
  ];
}

/** The cheapest run may be so only because it breaks limits, so its faults stand beside its cost. */
function ranking(runs) {
  if (new Set(runs.map((run) => run.scenario)).size > 1) {
    return "These runs are of different scenarios or futures, so their figures are not like for like.";
  }
  const byCost = [...runs].sort((a, b) => a.summary.cost - b.summary.cost);
  const [cheapest, clean] = [byCost[0], byCost.find((run) => !faults(run.summary))];
  const cost = (run) => amount(run.summary.cost);
  const tied = byCost.filter((run) => run.summary.cost === cheapest.summary.cost).map((run) => run.label);
  const lead = el(
    "b",
    {},
    `The lowest cost is ${cost(cheapest)}, under ${new Intl.ListFormat("en-GB").format(tied)}.`,
  );
  if (clean === cheapest)
    return [lead, ` The audit of ${clean.label} found no uncounted time and no overload.`];
  const rest = clean
    ? `The cheapest with a clean audit is ${clean.label}, at ${cost(clean)}.`
    : "No run has a clean audit.";
  return [lead, ` But ${cheapest.label} has ${faults(cheapest.summary)}. ${rest}`];
}

function comparison(runs) {
  const lowest = least(runs, (run) => run.summary.cost);
  const column = (run) => ({ class: run.summary.cost === lowest ? "number lowest" : "number" });
  const line = (title, cell) =>
    el(
      "tr",
      {},
      el("td", {}, title),
      runs.map((run) => el("td", column(run), cell(run))),
    );
  const differing = [
    ["Scenario", (run) => run.scenario.name],
    ["Future", (run) => run.summary.future],
    ["Flights", (run) => number(run.count)],
  ]
    .concat(Object.entries(SETTINGS).map(([name, title]) => [title, (run) => setting(run, name)]))
    .filter(
      ([, value]) =>
        new Set(runs.map(value).filter(present)).size > 1 && runs.some((run) => value(run) !== run.label),
    );
  const known = FIGURES.filter(([name]) => runs.every((run) => present(run.summary[name])));
  const figures = known.map(([name, title, alarm, unit]) => {
    const alike = known.filter((row) => row[3] === unit); // bars of one unit share a scale
    const highest = most(alike, ([other]) => most(runs, (run) => run.summary[other]));
    return line(title, ({ summary }) => [
      unit && meter([summary[name] / highest, unit === "cost" ? COLOURS.counted : COLOURS.realized]),
      el("span", { class: summary[name] > 0 && alarm, "data-figure": name }, amount(summary[name])),
    ]);
  });
  const head = el(
    "tr",
    {},
    el("th"),
    runs.map((run) => el("th", column(run), run.label)),
  );
  const body = el(
    "tbody",
    {},
    figures,
    runs.some((run) => present(run.summary.on_time_share)) &&
      line("On time (%)", ({ summary }) => decimal(100 * (summary.on_time_share ?? NaN))),
    differing.map(([title, value]) => line(title, (run) => value(run) ?? "–")),
  );
  return el(
    "div",
    { class: "card" },
    el(
      "div",
      { class: "scroll" },
      el("table", { class: "comparison", style: across(runs) }, el("thead", {}, head), body),
    ),
  );
}
