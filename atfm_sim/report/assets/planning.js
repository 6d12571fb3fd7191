// The bottlenecks, and the plans that were made.

function drawBottlenecks(section) {
  panes(section, [], (run) =>
    el(
      "div",
      { class: "halves" },
      el("div", {}, el("h4", {}, "Priced by the optimizer"), priceTable(run)),
      el("div", {}, el("h4", {}, "Met in flight"), waitTable(run)),
    ),
  );
}

/** Each limit at its dearest. */
function priceTable(run) {
  if (!run.prices.length) return empty("This run saved no prices.");
  const peaks = new Map();
  for (const row of [...run.prices].sort((a, b) => b.price - a.price)) {
    const id = `${row.resource} ${row.kind}`;
    if (!peaks.has(id)) peaks.set(id, { ...row, periods: 0 });
    peaks.get(id).periods++;
  }
  const highest = most(run.prices, (row) => row.price);
  const show = (row) => [amount(row.price), meter([row.price / highest, COLOURS.realized])];
  const choose = (row) => {
    update({ time: row.time_s, finding: null });
    showResource(run, row.resource, row.kind);
  };
  return [
    dataTable(
      "prices",
      [
        textColumn("Resource", (row) => `${run.scenario.resources[row.resource]} ${row.kind}`),
        timeColumn("Dearest at", run, (row) => row.time_s),
        numberColumn("Periods priced", (row) => row.periods, number, DETAIL),
        numberColumn("Price", (row) => row.price, amount, { show }),
      ],
      [...peaks.values()],
      { sortBy: "Price", choose },
    ),
    note(
      "A price estimates the cost that one more unit of capacity would save. It is the highest in any plan.",
    ),
  ];
}

function waitTable(run) {
  const rows = run.scenario.resources.map((name, resource) => ({
    name,
    resource,
    queued: 0,
    held: 0,
    overload: 0,
  }));
  const { first, event, resource, time_s: time } = run.events;
  for (let f = 0; f < run.count; f++) {
    let wait = -1; // the event that began it
    for (let i = first[f]; i < first[f + 1]; i++) {
      if (event[i] === "queue" || event[i] === "hold") wait = wait < 0 ? i : wait;
      else if (wait >= 0 && event[i] !== "swap") {
        rows[resource[wait]][event[wait] === "queue" ? "queued" : "held"] += (time[i] - time[wait]) / 60;
        wait = -1;
      }
    }
  }
  for (const finding of run.findings)
    if (finding.finding === "overload") rows[finding.resource].overload += finding.minutes;
  const total = (row) => row.queued + row.held + row.overload;
  const met = rows.filter(total).sort((a, b) => total(b) - total(a));
  if (!met.length) return empty("No flight queued or was held, and no sector was overloaded.");
  return dataTable(
    "waits",
    [
      textColumn("Resource", (row) => row.name),
      numberColumn("Take-off queue (min)", (row) => row.queued || NaN, decimal),
      numberColumn("Holding for it (min)", (row) => row.held || NaN, decimal),
      numberColumn("Overload (aircraft-min)", (row) => row.overload || NaN, decimal),
    ],
    met,
    { choose: (row) => showResource(run, row.resource) },
  );
}

const describeReplan = (run, replan) => [
  `Plan at ${run.clock.show(replan.time_s)} (${replan.reason})`,
  `${plural(replan.revised, "flight")} revised`,
];

function drawReplans(section) {
  panes(section, ["width"], (run, width) => {
    if (!run.replans.length) return empty("This run flew a given plan, and made none of its own.");
    const choose = (row) => showMoment({ time: clamp(row.time_s, ...day()), finding: null });
    return [
      run.replans.length > 1 && replanChart(run, width),
      dataTable(
        "replans",
        [
          timeColumn("Time", run, (row) => row.time_s),
          textColumn("Reason", (row) => row.reason),
          textColumn("Status", (row) => (row.status ?? "–") + (row.timed_out ? ", timed out" : "")),
          textColumn("Method", (row) => row.method, MINOR),
          numberColumn("Flights in view", (row) => row.flights),
          numberColumn("Flights revised", (row) => row.revised),
          numberColumn("Cost", (row) => row.cost),
          numberColumn("Bound", (row) => row.bound),
          numberColumn(
            "Took (s)",
            (row) => row.seconds,
            (seconds) => seconds.toFixed(2),
          ),
        ],
        run.replans,
        { choose },
      ),
    ];
  });
}

function replanChart(run, width) {
  const all = state.shown.flatMap((other) => other.replans);
  const [start, end] = [least(all, (row) => row.time_s), most(all, (row) => row.time_s)];
  const margin = (end - start) / 50;
  const chart = new TimeChart("Flights revised by each plan", run.clock, [start - margin, end + margin], {
    width,
    height: 170,
    left: 46,
  });
  const y = chart.countAxis(
    "Flights revised",
    most(all, (row) => row.revised),
  );
  const thickness = clamp(width / run.replans.length / 3, 1.5, 10);
  chart.timeAxis();
  for (const replan of run.replans) {
    const [top, lines] = [Math.min(y(replan.revised), y(0) - 1), describeReplan(run, replan)];
    chart.add(
      svg("path", {
        d: `M${chart.x(replan.time_s)} ${y(0)}V${top}`,
        ...stroked(COLOURS.counted, thickness),
        ...hover(() => lines),
      }),
    );
    if (replan.reason === "announcement")
      chart.mark("flag", replan.time_s, top - 8, solid(COLOURS.overEdge), lines);
  }
  const prompted = run.replans.some((replan) => replan.reason === "announcement");
  return el(
    "div",
    { class: "filters" },
    chart.node,
    prompted && legend(key("Prompted by an announcement", "flag", solid(COLOURS.overEdge))),
  );
}
