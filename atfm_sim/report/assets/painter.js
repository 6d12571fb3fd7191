// Draws one moment of one run on a canvas.

const GLYPHS = Object.fromEntries(Object.entries(SHAPES).map(([name, outline]) => [name, new Path2D(outline)]));
const FONT = getComputedStyle(document.body).fontFamily;

/** A path through lists of x, y pairs. NaN lifts the pen. */
function tracePath(lines) {
  const path = new Path2D();
  for (const points of lines) {
    for (let i = 0; i < points.length; i += 2) {
      if (i && !Number.isNaN(points[i - 2])) path.lineTo(points[i], points[i + 1]);
      else path.moveTo(points[i], points[i + 1]);
    }
  }
  return path;
}

class Painter {
  /** `spacing` is the usual distance between aircraft, which decides how large they are drawn. */
  constructor(canvas, run, spacing) {
    const { map, resources, isAirport, flights } = run.scenario;
    Object.assign(this, { canvas, run, spacing, map, pen: canvas.getContext("2d", { alpha: false }) });
    const placed = range(0, resources.length).filter((r) => !Number.isNaN(map.place[2 * r]));
    const movements = new Int32Array(resources.length);
    for (const airport of [...flights.origin, ...flights.destination]) movements[airport]++;
    this.airports = placed.filter((r) => isAirport[r]).sort((a, b) => movements[b] - movements[a]);
    this.sectors = placed.filter((r) => !isAirport[r]);
    this.outlines = new Map(Object.entries(map.outlines).map(([r, rings]) => [Number(r), tracePath(rings)]));
    this.widths = new Map(Object.entries(map.outlines).map(([r, rings]) => {
      const xs = rings[0].filter((_, i) => i % 2 === 0);
      return [Number(r), most(xs) - least(xs)];
    }));
    this.borders = tracePath(Object.values(map.outlines).flat());
    this.graticule = tracePath(map.graticule);
  }

  pixel(x, y) {
    return [x * this.view.scale + this.view.left, y * this.view.scale + this.view.top];
  }

  place(resource) {
    return this.pixel(this.map.place[2 * resource], this.map.place[2 * resource + 1]);
  }

  inView([x, y], margin = 20) {
    return x > -margin && y > -margin && x < this.view.width + margin && y < this.view.height + margin;
  }

  /** `chosen` holds the numbers of a flight, a resource, and the flights of a finding. */
  paint(view, traffic, loads, chosen) {
    const { canvas, pen } = this;
    Object.assign(this, { view, ratio: Math.min(devicePixelRatio, 2), labels: [] });
    const [width, height] = [view.width, view.height].map((size) => Math.round(size * this.ratio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.lineJoin = "round";
    this.#inPixels();
    pen.fillStyle = COLOURS.sea;
    pen.fillRect(0, 0, view.width + 1, view.height + 1);
    if (this.map.diagram) this.#links();
    this.#sectors(loads, chosen.resource);
    if (chosen.flight >= 0 && !this.map.diagram) this.#route(chosen.flight);
    const size = this.map.diagram
      ? clamp(view.scale / 130, 0.6, 1.3)
      : clamp((view.scale * this.spacing) / 22, 0.42, 1.15);
    this.#aircraft(traffic.aircraft, size, chosen);
    this.#airports(traffic, chosen.resource);
    this.#names(traffic, loads, chosen, size);
    if (!this.map.diagram) this.#scaleBar();
  }

  #inPixels(x = 0, y = 0, size = 1, heading = 0) {
    const [cos, sin] = [Math.cos(heading) * size * this.ratio, Math.sin(heading) * size * this.ratio];
    this.pen.setTransform(cos, sin, -sin, cos, x * this.ratio, y * this.ratio);
  }

  #stroke(path, colour, width) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    this.pen.stroke(path);
  }

  #glyph(shape, [x, y], size, fill, edge = null, width = 1.5, heading = 0) {
    this.#inPixels(x, y, size, heading);
    this.pen.fillStyle = fill;
    this.pen.fill(GLYPHS[shape]);
    if (edge) this.#stroke(GLYPHS[shape], edge, width / size);
  }

  #links() {
    const { links } = this.map;
    for (let i = 0; i < links.length; i += 2) {
      const [from, to] = [this.place(links[i]), this.place(links[i + 1])];
      const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
      this.#inPixels();
      this.#stroke(tracePath([[...from, ...to]]), COLOURS.border, links.length > 100 ? 0.7 : 1.5);
      const share = 1 - (0.44 * this.view.scale) / Math.max(Math.abs(dx), Math.abs(dy)); // short of the box
      const size = clamp(this.view.scale / 110, 0.4, 1);
      this.#glyph("flag", [from[0] + share * dx, from[1] + share * dy], size, "#8b9bad", null, 0, Math.atan2(dy, dx) - Math.PI / 2);
    }
  }

  #sectors(loads, chosen) {
    const { pen, view } = this;
    const hair = 1 / view.scale;
    this.#inPixels(view.left, view.top, view.scale);
    this.#stroke(this.graticule, "#e4e9ef", hair / this.ratio);
    const over = (r) => loads[r].load > loads[r].capacity;
    // Overloaded ones last, so that none is hidden where sectors lie one above another.
    const drawn = [...this.outlines].sort(([a], [b]) => over(a) - over(b));
    for (const [r, outline] of drawn) {
      pen.fillStyle = loadColour(loads[r].load, loads[r].capacity);
      pen.fill(outline, "evenodd");
    }
    this.#stroke(this.borders, COLOURS.border, hair / this.ratio);
    for (const [r, outline] of drawn) if (over(r)) this.#stroke(outline, COLOURS.overEdge, 1.6 * hair);
    if (this.outlines.has(chosen)) {
      pen.setLineDash([6 * hair, 4 * hair]);
      this.#stroke(this.outlines.get(chosen), COLOURS.ink, 2 * hair);
      pen.setLineDash([]);
    }
    for (const r of this.outlines.size ? [] : this.sectors) {
      const edge = r === chosen ? COLOURS.ink : over(r) ? COLOURS.overEdge : COLOURS.border;
      this.#glyph("square", this.place(r), 2.2, loadColour(loads[r].load, loads[r].capacity), edge);
    }
  }

  #route(f) {
    const { first } = this.run.scenario.paths;
    const path = this.run.flights.path[f];
    const line = tracePath([this.map.waypoints.subarray(2 * first[path], 2 * first[path + 1])]);
    this.#inPixels(this.view.left, this.view.top, this.view.scale);
    this.#stroke(line, "#fff", 4.5 / this.view.scale);
    this.#stroke(line, COLOURS.chosen, 2 / this.view.scale);
  }

  #aircraft(aircraft, size, chosen) {
    const { pen } = this;
    const seen = aircraft.map((one) => [one, this.pixel(one.x, one.y)]).filter(([, at]) => this.inView(at));
    for (const [{ flight }, at] of seen) {
      if (flight === chosen.flight) this.#glyph("ring", at, 1.2 + 1.7 * size, "#ffffffd9", COLOURS.chosen, 2.5);
      else if (chosen.involved.includes(flight)) this.#glyph("ring", at, 0.6 + 1.6 * size, "#ffffffb3", COLOURS.overEdge, 1);
    }
    pen.fillStyle = COLOURS.ink;
    for (const [{ status, heading }, [x, y]] of seen) {
      if (status !== "flying") continue;
      this.#inPixels(x, y, size, heading);
      pen.fill(size < 0.6 ? GLYPHS.dart : GLYPHS.aircraft);
    }
    for (const [{ status }, at] of seen) {
      if (status === "holding") this.#glyph("ring", at, Math.max(size, 0.65), "#fff", COLOURS.holding, 1 + size);
    }
    for (const [{ status }, at] of seen) {
      if (status === "uncounted") this.#glyph("diamond", at, Math.max(1.2 * size, 0.9), COLOURS.uncounted, "#fff");
    }
  }

  #airports({ queued }, chosen) {
    const many = this.airports.length > 60;
    this.airports.forEach((r, rank) => {
      const at = this.place(r);
      if (!this.inView(at)) return;
      const size = this.map.diagram ? clamp(this.view.scale / 55, 1, 2.6) : many && rank > 30 ? 0.5 : 0.85;
      this.#glyph("square", at, size, r === chosen ? COLOURS.chosen : "#fff", COLOURS.ink, size < 0.8 ? 0.8 : 1.5);
      if (!queued[r]) return;
      const height = 3 + 3 * Math.min(queued[r], 20);
      this.#inPixels(at[0] - 4 * size - 8, at[1] + 4 * size);
      Object.assign(this.pen, { fillStyle: COLOURS.holding, strokeStyle: "#fff", lineWidth: 2 });
      this.pen.strokeRect(0, -height, 5, height);
      this.pen.fillRect(0, -height, 5, height);
    });
  }

  /** Labels, the most telling first: one that would cover another is left out. */
  #names({ aircraft, queued, holding }, loads, chosen, size) {
    const { resources, flights } = this.run.scenario;
    const { diagram } = this.map;
    this.#inPixels();
    const tag = ({ flight, x, y, status }, bold) => {
      const [px, py] = this.pixel(x, y);
      const colour = status === "uncounted" ? COLOURS.uncounted : COLOURS.ink;
      this.#label(flights.name[flight], px + (bold ? 7 : 2) + 9 * size, py, { colour, bold, size: bold ? 12 : 11 });
    };
    for (const one of aircraft) if (one.flight === chosen.flight) tag(one, true);
    const wanted = Math.max(8, (this.view.scale * this.spacing) ** 1.6 / 2.2);
    this.airports.forEach((r, rank) => {
      const waiting = [queued[r] && `${queued[r]} queued`, holding[r] && `${holding[r]} holding`].filter(Boolean).join(", ");
      const pressed = queued[r] + holding[r] >= (rank < wanted && this.airports.length <= 60 ? 1 : 5);
      if (rank >= wanted && !diagram && !pressed && r !== chosen.resource) return;
      const [x, y] = this.place(r);
      const [at, centred] = diagram ? [[x, y + 10 + clamp(this.view.scale / 12, 4, 12)], true] : [[x + 7, y], false];
      const named = this.#label(resources[r], ...at, { bold: true, centred, size: diagram && this.view.scale > 90 ? 13 : 11 });
      if (named && waiting && (pressed || diagram)) this.#label(waiting, at[0], at[1] + 14, { colour: COLOURS.holding, bold: true, centred });
    });
    for (const r of this.sectors) {
      const width = this.outlines.size ? this.widths.get(r) * this.view.scale : 0;
      const { load, capacity } = loads[r];
      const count = capacity === Infinity ? `${load}` : `${load}/${amount(capacity)}`;
      const [x, y] = this.place(r);
      if (diagram && width > 36) {
        const name = shorten(resources[r], Math.max((width - 8) / 7.5 - count.length - 1, 2));
        this.#label(`${name}  ${count}`, x, y - 0.38 * this.view.scale + clamp(width / 10, 8, 14), { bold: true, centred: true, halo: false, size: width > 70 ? 13 : 11 });
      } else if (width > 110 || (r === chosen.resource && !diagram)) {
        this.#label(`${resources[r]} ${count}`, x, y + (width ? 0 : 18), { colour: COLOURS.muted, centred: true, bold: r === chosen.resource });
      }
    }
    const inView = aircraft.filter((one) => this.inView(this.pixel(one.x, one.y), 0));
    if (size >= 1 && inView.length <= 25) for (const one of inView) if (one.flight !== chosen.flight) tag(one, false);
  }

  #label(given, x, y, { colour = COLOURS.ink, bold = false, centred = false, halo = true, size = 11 }) {
    if (!this.inView([x, y], 0)) return false;
    const { pen } = this;
    const text = shorten(given, 32);
    Object.assign(pen, { font: `${bold ? 700 : 400} ${size}px ${FONT}`, textBaseline: "middle" });
    const { width } = pen.measureText(text);
    const left = clamp(centred ? x - width / 2 : x, 2, this.view.width - width - 2);
    if (this.labels.some(([from, to, at]) => left < to + 3 && from < left + width + 3 && Math.abs(y - at) < 12)) return false;
    this.labels.push([left, left + width, y]);
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#ffffffe6", lineWidth: 3 });
    if (halo) pen.strokeText(text, left, y);
    pen.fillText(text, left, y);
    return true;
  }

  #scaleBar() {
    const miles = roundStep(50 / this.view.scale);
    const [right, y] = [14 + miles * this.view.scale, this.view.height - 14];
    this.#stroke(tracePath([[14, y - 4, 14, y, right, y, right, y - 4]]), COLOURS.muted, 1.2);
    this.#label(`${number(miles, 2)} NM`, right + 6, y - 2, { colour: COLOURS.muted });
  }

  /** The sector under a pixel; of several, one above another, the fullest. */
  sectorAt(x, y, loads) {
    const { scale, left, top } = this.view;
    this.pen.resetTransform();
    const under = this.sectors.filter((r) => {
      if (this.outlines.has(r)) return this.pen.isPointInPath(this.outlines.get(r), (x - left) / scale, (y - top) / scale, "evenodd");
      const [px, py] = this.place(r);
      return Math.max(Math.abs(px - x), Math.abs(py - y)) < 10;
    });
    const share = (r) => loads[r].load / Math.max(loads[r].capacity, 0.5);
    return under.sort((a, b) => share(b) - share(a))[0];
  }
}
