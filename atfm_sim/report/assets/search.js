// A box that finds a flight or a resource by part of its name.

const SUGGESTIONS = 8;

/** `candidates()` gives `{ name, detail, choose }` for all that can be found. */
function searchBox(label, candidates) {
  const list = el("ul", { role: "listbox", hidden: true });
  let [found, active] = [[], 0];

  function close() {
    list.hidden = true;
    input.setAttribute("aria-expanded", "false");
  }

  function pick(candidate) {
    input.value = "";
    close();
    candidate.choose();
  }

  function find() {
    const text = input.value.trim().toLowerCase();
    if (!text) return close();
    const rank = ({ name, detail }) => {
      const folded = name.toLowerCase();
      return [
        folded === text,
        folded.startsWith(text),
        folded.includes(text),
        detail.toLowerCase().includes(text),
      ].indexOf(true);
    };
    const ranked = candidates()
      .map((candidate) => [rank(candidate), candidate])
      .filter(([place]) => place >= 0);
    [found, active] = [ranked.sort(([a], [b]) => a - b).map(([, candidate]) => candidate), 0];
    draw();
  }

  function draw() {
    const option = (candidate, i) =>
      el(
        "li",
        { role: "option", "aria-selected": String(i === active), onclick: () => pick(candidate) },
        el("b", {}, candidate.name),
        el("span", { class: "muted" }, candidate.detail),
      );
    const more = found.length - SUGGESTIONS;
    const remark = more > 0 ? `${number(more)} more: keep typing` : !found.length && "Nothing has that name";
    list.replaceChildren();
    add(list, found.slice(0, SUGGESTIONS).map(option), remark && el("li", { class: "muted" }, remark));
    list.hidden = false;
    input.setAttribute("aria-expanded", "true");
  }

  function onkeydown(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (list.hidden || !found.length) return;
    if (event.key === "Enter") pick(found[active]);
    if (!step) return;
    event.preventDefault();
    active = clamp(active + step, 0, Math.min(found.length, SUGGESTIONS) - 1);
    draw();
  }

  const input = el("input", {
    type: "search",
    role: "combobox",
    "aria-expanded": "false",
    "aria-label": label,
    placeholder: label,
    autocomplete: "off",
    spellcheck: "false",
    oninput: find,
    onfocus: find,
    onblur: close,
    onkeydown,
  });
  list.addEventListener("mousedown", (event) => event.preventDefault()); // or the blur would close it first
  return el("div", { class: "search" }, input, list);
}

/** The first run on show of each scenario. */
const distinctShown = () =>
  state.shown.filter((run, i) => i === 0 || run.scenario !== state.shown[0].scenario);

const flightSearch = () =>
  searchBox("Find a flight", () =>
    distinctShown().flatMap((run) =>
      run.scenario.flights.name.map((name, f) => ({
        name,
        detail: cityPair(run.scenario, f),
        choose: () => chooseFlight(run, f),
      })),
    ),
  );

const resourceSearch = () =>
  searchBox("Find a sector or airport", () =>
    distinctShown().flatMap((run) =>
      run.scenario.resources.map((name, r) => ({
        name,
        detail: run.scenario.isAirport[r] ? "airport" : `sector ${run.scenario.places[r] ?? ""}`.trim(),
        choose: () => showResource(run, r),
      })),
    ),
  );
