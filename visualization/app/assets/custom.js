// Drawing and saving functions that the app's charts share.
window.epilanes = {
  INK: "#4a5561",

  // Bytes arrive as a view into a larger message, which need not be aligned.
  typed: (Type, view) => new Type(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength)),

  // Clear a canvas, and return its drawing context (the pen) and its size in CSS pixels.
  pen(canvas) {
    const { clientWidth: width, clientHeight: height } = canvas;
    const [across, down] = [width, height].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle" });
    return { pen, width, height };
  },

  // Redraw a component when its data or its size changes, at most once per screen refresh.
  keepDrawn(component, ...properties) {
    let asked = null;
    const ask = () => (asked ??= requestAnimationFrame(() => ((asked = null), component.draw())));
    const resizes = new ResizeObserver(ask);
    resizes.observe(component.$refs.canvas);
    for (const name of properties) component.$watch(name, ask);
    component.$once("hook:beforeDestroy", () => (resizes.disconnect(), cancelAnimationFrame(asked)));
  },

  // Round numbers from `low` to `high`.
  ticks(low, high, wanted) {
    const rough = (high - low) / Math.max(1, wanted);
    if (!(rough > 0)) return [low];
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
    const first = Math.ceil(low / step - 1e-9);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step + 0);
  },

  number(value, axis) {
    if (axis === "Year") return String(Math.round(value));
    const size = Math.abs(value);
    const form = size >= 1e5 ? { notation: "compact", maximumSignificantDigits: 3 } : size >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
    const key = JSON.stringify(form);
    this.forms ??= {};
    return (this.forms[key] ??= new Intl.NumberFormat("en", form)).format(value);
  },

  write(pen, text, x, y, align) {
    Object.assign(pen, { fillStyle: this.INK, textAlign: align });
    pen.fillText(text, x, y);
  },

  axisNames(pen, [across, up], box) {
    this.write(pen, across, (box.left + box.right) / 2, box.bottom + 24, "center");
    pen.save();
    pen.rotate(-Math.PI / 2);
    this.write(pen, up, -(box.top + box.bottom) / 2, 7, "center");
    pen.restore();
  },

  // The step [across, up] of an arrow key. It is undefined for any other key.
  arrow(event) {
    const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    if (move) event.preventDefault();
    return move;
  },

  save(name, blob) {
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  },

  // Save a canvas as an image, with its title above and its legend below. Each key is [label, colour].
  savePicture(name, canvas, title, keys) {
    const page = document.createElement("canvas");
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    Object.assign(page, { width: (width + 20) * devicePixelRatio, height: (height + 44 + 16 * keys.length) * devicePixelRatio });
    const pen = page.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { fillStyle: "white", font: "12px system-ui, sans-serif", textBaseline: "middle" });
    pen.fillRect(0, 0, page.width, page.height);
    this.write(pen, title, 10, 16, "left");
    pen.drawImage(canvas, 10, 30, width, height);
    keys.forEach(([label, colour], row) => {
      this.write(pen, label, 26, height + 44 + 16 * row, "left");
      pen.fillStyle = colour;
      pen.fillRect(10, height + 39 + 16 * row, 10, 10);
    });
    page.toBlob((blob) => this.save(`${name}.png`, blob));
  },
};
