// Which part of a map is in view, and the gestures that change it. Maps of one scenario share one.

class Camera {
  constructor({ map }, changed) {
    // Frame the sectors, if they have outlines: a few far-off airports would make them tiny.
    const rings = Object.values(map.outlines).flat();
    const framed = map.diagram || !rings.length ? [map.place, ...rings] : rings;
    const along = (axis) => framed.flatMap((points) => [...points].filter((_, i) => i % 2 === axis));
    const margin = map.diagram ? [0.36, 0.3] : [1, 1];
    const [xs, ys] = [0, 1].map((axis) => [
      least(along(axis)) - margin[axis],
      most(along(axis)) + margin[axis],
    ]);
    this.home = { x: (xs[0] + xs[1]) / 2, y: (ys[0] + ys[1]) / 2, zoom: 1 };
    this.extent = [xs[1] - xs[0], ys[1] - ys[0]];
    this.padding = rings.length ? 12 : 36;
    Object.assign(this, this.home, { changed });
  }

  /** Pixels are `x * scale + left` and `y * scale + top`. */
  view({ clientWidth: width, clientHeight: height }) {
    const fit = Math.min(
      (width - 2 * this.padding) / this.extent[0],
      (height - 2 * this.padding) / this.extent[1],
    );
    const scale = Math.max(fit, 1e-6) * this.zoom;
    return { width, height, scale, left: width / 2 - this.x * scale, top: height / 2 - this.y * scale };
  }

  move(to) {
    Object.assign(this, to);
    this.changed();
  }

  /** Zoom by a factor, keeping still the point under a pixel. */
  zoomAbout(canvas, factor, px = canvas.clientWidth / 2, py = canvas.clientHeight / 2) {
    const { scale, left, top } = this.view(canvas);
    const zoom = clamp(this.zoom * factor, 0.15, 200);
    const [x, y, kept] = [(px - left) / scale, (py - top) / scale, this.zoom / zoom];
    this.move({ zoom, x: x + (this.x - x) * kept, y: y + (this.y - y) * kept });
  }

  pan(canvas, dx, dy) {
    const { scale } = this.view(canvas);
    this.move({ x: this.x - dx / scale, y: this.y - dy / scale });
  }

  /** Drag, pinch, wheel and keys. `tap` is called for a press that did not move. */
  attach(canvas, tap) {
    const pointers = new Map();
    let travelled = 0;
    const release = (event) => pointers.delete(event.pointerId);
    fill(
      canvas,
      {
        onpointerdown: (event) => {
          canvas.setPointerCapture(event.pointerId);
          travelled = pointers.size ? Infinity : 0;
          pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
        },
        onpointermove: (event) => {
          const [from, to] = [pointers.get(event.pointerId), [event.offsetX, event.offsetY]];
          if (!from) return;
          pointers.set(event.pointerId, to);
          travelled += Math.hypot(to[0] - from[0], to[1] - from[1]);
          const other = [...pointers.values()].find((point) => point !== to);
          const reach = ([x, y]) => Math.max(Math.hypot(x - other[0], y - other[1]), 1);
          if (other) this.zoomAbout(canvas, reach(to) / reach(from), ...other);
          else this.pan(canvas, to[0] - from[0], to[1] - from[1]);
        },
        onpointerup: (event) => release(event) && travelled < 5 && tap(event),
        onpointercancel: release,
        ondblclick: (event) => this.zoomAbout(canvas, 2, event.offsetX, event.offsetY),
        // Until the map is clicked, the wheel scrolls the page past it.
        onwheel: (event) => {
          if (!event.ctrlKey && !event.metaKey && document.activeElement !== canvas) return;
          event.preventDefault();
          const pixels = clamp(event.deltaY * (event.deltaMode ? 30 : 1), -120, 120);
          this.zoomAbout(canvas, Math.exp(-pixels / 300), event.offsetX, event.offsetY);
        },
        onkeydown: (event) => {
          const step = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] }[
            event.key
          ];
          const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
          if (event.ctrlKey || event.metaKey || !(step || factor)) return;
          event.preventDefault();
          if (step) this.pan(canvas, ...step);
          else this.zoomAbout(canvas, factor);
        },
      },
      [],
    );
  }
}
