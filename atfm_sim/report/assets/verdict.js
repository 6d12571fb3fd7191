// The verdict: what the day cost against its plan, and whether the audit found anything.

// The rows of a comparison: a key of the summary, its title, and how to mark a value above zero.
const FIGURES = [
  ["cost", "Realized cost"],
  ["planned_cost", "Planned cost"],
  ["ground_delay_min", "Ground delay (min)"],
  ["air_delay_min", "Air delay (min)"],
  ["cancelled", "Cancelled flights"],
  ["diverted", "Diverted flights"],
  ["rerouted", "Rerouted flights"],
  ["fuel_estimate_kg", "Extra fuel (kg, estimated)"],
  ["reversals", "Pairs landed out of order"],
  ["uncounted_flights", "Uncounted flights", "uncounted"],
  ["uncounted_min", "Uncounted time (min)", "uncounted"],
  ["overload_min", "Sector overload (aircraft-min)", "overload"],
  ["rate_overload", "Events above a rate", "overload"],
];

function drawVerdict(section) {
  const { runs } = state;
  if (runs.every((run) => run.summary.all_futures)) add(section, allFutures(runs));
  const futures = new Set(runs.map((run) => run.summary.future));
  if (futures.size === 1 && runs[0].summary.future)
    add(section, note(`Below is the day as flown in the future ${runs[0].summary.future}.`));
  if (runs.length === 1)
    add(section, el("p", { class: "headline" }, headline(runs[0].summary)), tiles(runs[0].summary));
  else add(section, el("p", { class: "headline" }, ranking(runs)), comparison(runs));
  if (runs.some((run) => run.summary.timed_out)) {
    add(section, note("A time limit cut a search short, so another run may differ."));
  }
}

/** A comparison's costs over all futures. The rest of the page shows the likeliest. */
function allFutures(runs) {
  const all = runs.map((run) => run.summary.all_futures);
  const best = runs[all.findIndex((one) => all.every((other) => one.cost <= other.cost))];
  const cost = (one) => amount(one.cost) + (present(one.cost_margin) ? ` ± ${amount(one.cost_margin)}` : "");
  const line = (tag, title, cells) =>
    el("tr", {}, el(tag, {}, title), cells.map((cell) => el(tag, { class: "number" }, cell)));
  const body = [
    line("td", "Expected cost", all.map(cost)),
    line("td", "Worst case", all.map((one) => amount(one.worst_cost))),
    all[0].futures.map(({ future, probability }, k) =>
      line("td", `${future} (${amount(100 * probability)}%)`, all.map((one) => amount(one.futures[k].cost))),
    ),
  ];
  const head = el("thead", {}, line("th", "", runs.map((run) => run.label)));
  const lead = `The lowest expected cost is ${cost(best.summary.all_futures)}, under ${best.label}.`;
  const table = el("table", { class: "futures" }, head, el("tbody", {}, body));
  return [
    el("p", { class: "headline" }, el("b", {}, lead)),
    el("div", { class: "card" }, el("div", { class: "scroll" }, table)),
  ];
}

/** What the audit found, as a list in words. */
function faults(summary) {
  return new Intl.ListFormat("en-GB").format(
    [
      summary.uncounted_flights && `${plural(summary.uncounted_flights, "flight")} airborne but uncounted`,
      summary.overload_min && `${amount(summary.overload_min)} aircraft-minutes of sector overload`,
      summary.rate_overload && `${plural(summary.rate_overload, "event")} above a rate`,
    ].filter(Boolean),
  );
}

function headline(summary) {
  const { cost, planned_cost: planned } = summary;
  const excess = cost - planned;
  let against = `which is ${amount(Math.abs(excess))} ${excess > 0 ? "more" : "less"} than planned`;
  if (Math.abs(excess) < 0.05) against = "as planned";
  return [
    el("b", {}, `The day cost ${amount(cost)}, ${against}.`),
    ` The audit found ${faults(summary) || "no uncounted time and no overload"}.`,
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

function tiles(summary) {
  const figure = (name, tag = "span") => el(tag, { "data-figure": name }, amount(summary[name]));
  const tile = (title, name, unit, detail, alarm = "") =>
    el(
      "div",
      { class: `card tile ${alarm}` },
      el("h3", {}, title),
      figure(name, "strong"),
      unit && el("span", { class: "muted" }, ` ${unit}`),
      el("p", {}, detail),
    );
  const each = (name) =>
    `${number(summary[name] / Math.max(summary.flights - summary.cancelled, 1), 1)} min a flight`;
  const rates = summary.rate_overload > 0;
  return el(
    "div",
    { class: "tiles" },
    tile("Realized cost", "cost", null, ["against ", figure("planned_cost"), " planned"]),
    tile("Ground delay", "ground_delay_min", "min", each("ground_delay_min")),
    tile("Air delay", "air_delay_min", "min", each("air_delay_min")),
    tile("Cancelled", "cancelled", null, [
      ["of ", figure("flights"), " scheduled"],
      summary.withdrawn > 0 && ["; ", figure("withdrawn"), " by their airline"],
    ]),
    tile("Diverted", "diverted", null, [
      [figure("landed"), " landed"],
      present(summary.on_time_share) && `; ${number(100 * summary.on_time_share)}% of all on time`,
    ]),
    tile(
      "Uncounted flights",
      "uncounted_flights",
      null,
      [figure("uncounted_min"), " min uncounted"],
      summary.uncounted_flights ? "uncounted" : "",
    ),
    tile(
      "Sector overload",
      "overload_min",
      null,
      ["aircraft-minutes", rates && ["; ", figure("rate_overload"), " above a rate"]],
      summary.overload_min || rates ? "overload" : "",
    ),
  );
}

function comparison(runs) {
  const line = (title, cell) =>
    el(
      "tr",
      {},
      el("td", {}, title),
      runs.map((run) => el("td", { class: "number" }, cell(run))),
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
  const figures = FIGURES.filter(([name]) => runs.every((run) => present(run.summary[name]))).map(([name, title, alarm]) => {
    const highest = most(runs, (run) => run.summary[name]);
    const colour = { uncounted: COLOURS.uncounted, overload: COLOURS.over }[alarm] ?? COLOURS.realized;
    return line(title, ({ summary }) => [
      el("span", { class: summary[name] > 0 && alarm, "data-figure": name }, amount(summary[name])),
      meter([summary[name] / highest, colour]),
    ]);
  });
  const head = el(
    "tr",
    {},
    el("th"),
    runs.map((run) => el("th", { class: "number" }, run.label)),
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
    el("div", { class: "scroll" }, el("table", { class: "comparison" }, el("thead", {}, head), body)),
  );
}

const SETTINGS = {
  policy: "Policy",
  assume: "Assumes",
  formulation: "Formulation",
  counting: "Counting",
  control: "Control",
  seed: "Seed",
  replan_every: "Re-plan every",
  lookahead: "Lookahead",
  freeze: "Freeze",
};

/** A setting as text, or null where it has no bearing on the run. */
function setting({ summary: { settings } }, name) {
  if (!present(settings[name])) return null;
  if (!["replan_every", "lookahead", "freeze"].includes(name)) return String(settings[name]);
  return ["static", "none"].includes(settings.policy) ? null : `${amount(settings[name])} min`;
}
