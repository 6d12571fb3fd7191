// The verdict: what was short, what it cost, who bore it, and whether the audit found anything.

function drawVerdict(section) {
  const { runs } = state;
  if (runs.every((run) => run.summary.all_futures)) add(section, allFutures(runs));
  const futures = new Set(runs.map((run) => run.summary.future));
  if (futures.size === 1 && runs[0].summary.future)
    add(section, note(`Below is the day as flown in the future ${runs[0].summary.future}.`));
  const [cheapest] = [...runs].sort((a, b) => a.summary.cost - b.summary.cost);
  const [lead, figures] =
    runs.length === 1 ? [headline(cheapest), tiles(cheapest.summary)] : [ranking(runs), comparison(runs)];
  const story =
    runs.length === 1
      ? [
          whoBoreIt(cheapest),
          ` The audit found ${faults(cheapest.summary) || "no uncounted time and no overload"}.`,
        ]
      : cheapest.shortages.length > 0 &&
        `Under ${cheapest.label}, the costliest shortage: ${worstShortage(cheapest)}`;
  add(section, el("p", { class: "headline" }, lead), story && el("p", { class: "story" }, story), figures);
  if (runs.some((run) => run.summary.timed_out)) {
    add(section, note("A time limit cut a search short, so another run may differ."));
  }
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

const percent = (part, whole) => `${number((100 * part) / whole)}%`;

function worstShortage({ shortages: [worst], summary }) {
  const share = summary.cost > 0 ? `, ${percent(worst.cost, summary.cost)} of the whole` : "";
  return `${worst.text} That cost ${amount(worst.cost)}${share}.`;
}

function headline(run) {
  const { resource, cost } = run.delays;
  const others = sum(range(0, cost.length), (i) => (resource[i] < 0 ? cost[i] : 0));
  return [
    el("b", {}, `The day cost ${amount(run.summary.cost)}.`),
    run.shortages.length ? ` ${worstShortage(run)}` : " No capacity delayed a flight.",
    run.shortages.length > 0 &&
      others > 0.2 * run.summary.cost &&
      ` Causes other than capacity, such as airlines’ own lateness, cost ${percent(others, run.summary.cost)}.`,
  ];
}

function whoBoreIt(run) {
  const { summary, count } = run;
  const late = sum(range(0, count), (f) => delayOf(run, f) >= 900);
  const lost = ["cancelled", "diverted"]
    .filter((name) => summary[name])
    .map((name) => `${number(summary[name])} ${name}`);
  const fared = new Intl.ListFormat("en-GB").format([`${number(late)} delayed by 15 min or more`, ...lost]);
  const dearest = (rows) => rows.length > 1 && rows.reduce((a, b) => (b.cost > a.cost ? b : a));
  const [airport, airline] = [delaysByAirport(run, "destination"), run.airlines].map(dearest);
  const bore = (who, row) =>
    ` ${who} bore ${percent(row.cost, summary.cost)} of the cost, with ${percent(row.flights, count)} of the traffic.`;
  return [
    `Of ${plural(count, "flight")}: ${fared}.`,
    summary.cost > 0 && airport && bore(`Flights to ${airport.name}`, airport),
    summary.cost > 0 && airline?.airline && bore(`Airline ${airline.airline}`, airline),
  ].filter(Boolean);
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
    // A plan that is revised to the end costs what the day does.
    tile(
      "Cost",
      "cost",
      null,
      summary.replans > 1
        ? `${amount(summary.cost / summary.flights)} a flight`
        : ["against ", figure("planned_cost"), " planned"],
    ),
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
