<template>
  <figure>
    <figcaption>{{ chart.title }} <button type="button" class="small" :aria-label="'Save the ' + chart.name + ' chart'" @click="save">Save</button></figcaption>
    <div class="picture">
      <canvas ref="canvas" :data-testid="chart.name" role="img" tabindex="0" :aria-label="chart.title + '. The arrow keys read its values.'" @pointermove="point" @pointerdown="point" @pointerleave="at = null" @blur="at = null" @keydown="walk"></canvas>
      <div v-if="tip" class="tip" role="status" :style="onLeft ? 'right: 0' : 'left: 56px'">{{ tip }}</div>
    </div>
    <div v-if="chart.legend !== false" class="legend">
      <span v-for="[label, colour] in keys" :key="label"><i :style="{ background: colour }"></i>{{ label }}</span>
    </div>
  </figure>
</template>

<script>
const RADII = { marked: 3, dots: 5, ring: 8 };

function extent(arrays, ...always) {
  let [low, high] = [Math.min(...always), Math.max(...always)];
  for (const values of arrays) for (const value of values) if (value === value) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return low < high ? [low, high] : [low, low + 1];
}

function padded([low, high], share) {
  return [low - share * (high - low), high + share * (high - low)];
}

function drawSeries(pen, { xs, ys, band, colour, style }, x, y) {
  Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: 2, lineJoin: "round" });
  if (band.length) {
    pen.beginPath();
    xs.forEach((at, index) => pen.lineTo(x(at), y(band[0][index])));
    xs.forEach((_, index) => pen.lineTo(x(xs.at(-1 - index)), y(band[1].at(-1 - index))));
    pen.globalAlpha = 0.15;
    pen.fill();
    pen.globalAlpha = 1;
  }
  pen.beginPath();
  xs.forEach((at, index) => pen[isNaN(ys[index - 1]) ? "moveTo" : "lineTo"](x(at), y(ys[index])));
  pen.setLineDash(style === "dashed" ? [5, 4] : []);
  pen.stroke();
  pen.setLineDash([]);
  if (!(style in RADII)) return;
  xs.forEach((at, index) => {
    pen.beginPath();
    pen.arc(x(at), y(ys[index]), RADII[style], 0, 2 * Math.PI);
    style === "ring" ? pen.stroke() : pen.fill();
  });
}

module.exports = {
  data: () => ({ at: null, onLeft: false }),
  mounted() {
    epilanes.keepDrawn(this, "chart", "at");
  },
  computed: {
    series() {
      const floats = (view) => epilanes.typed(Float32Array, view);
      return this.chart.series.map((each) => ({ ...each, xs: floats(each.x), ys: floats(each.y), band: each.band.map(floats) }));
    },
    keys() {
      return this.chart.series.filter((each) => each.label).map((each) => [each.label, each.colour]);
    },
    places() {
      return [...new Set(this.series.flatMap((each) => [...each.xs]))].sort((one, other) => one - other);
    },
    tip() {
      if (this.at === null) return "";
      const [across] = this.chart.axes;
      const values = this.series.map((each) => [each.label, each.ys[each.xs.indexOf(this.at)]]).filter(([label, value]) => label && !isNaN(value));
      return [`${across}: ${epilanes.number(this.at, across)}`, ...values.map(([label, value]) => `${label}: ${epilanes.number(value)}`)].join("\n");
    },
  },
  methods: {
    choose(at) {
      this.at = at ?? null;
      this.onLeft = this.x(at) < this.$refs.canvas.clientWidth / 2;
    },
    point(event) {
      const gap = (at) => Math.abs(this.x(at) - event.offsetX);
      if (this.x) this.choose(this.places.reduce((best, at) => (gap(at) < gap(best) ? at : best), this.places[0]));
    },
    walk(event) {
      const move = epilanes.arrow(event);
      if (move) this.choose(this.places[this.places.indexOf(this.at) + move[0] + move[1]] ?? this.at ?? this.places[0]);
    },
    save() {
      epilanes.savePicture(this.chart.name, this.$refs.canvas, this.chart.title, this.keys);
    },
    draw() {
      const { chart, series } = this;
      const { pen, width, height } = epilanes.pen(this.$refs.canvas);
      const box = { left: 58, top: 7, right: width - 14, bottom: height - 31 };
      const margin = series.some((each) => each.style === "dots") ? 0.09 : 0;
      const [left, right] = chart.x_range ?? padded(extent(series.map((each) => each.xs)), margin);
      const [low, high] = padded(extent(series.flatMap((each) => [each.ys, ...each.band]), 0, chart.y_high ?? 0), margin);
      const x = (this.x = (at) => box.left + ((at - left) / (right - left)) * (box.right - box.left));
      const y = (value) => box.bottom - ((value - low) / (high - low)) * (box.bottom - box.top);

      for (const value of epilanes.ticks(low, high, (box.bottom - box.top) / 26)) {
        pen.fillStyle = "#e6eaee";
        pen.fillRect(box.left, y(value), box.right - box.left, 1);
        epilanes.write(pen, epilanes.number(value), box.left - 5, y(value), "right");
      }
      for (const at of epilanes.ticks(left, right, (box.right - box.left) / 55)) {
        epilanes.write(pen, epilanes.number(at, chart.axes[0]), x(at), box.bottom + 10, "center");
      }
      epilanes.axisNames(pen, chart.axes, box);
      if (chart.rule !== undefined) pen.fillRect(box.left, y(chart.rule), box.right - box.left, 1);
      if (this.at !== null) pen.fillRect(x(this.at), box.top, 1, box.bottom - box.top);
      pen.save();
      pen.beginPath();
      pen.rect(box.left - 6, 0, box.right - box.left + 12, height);
      pen.clip();
      for (const each of series) drawSeries(pen, each, x, y);
      pen.restore();
    },
  },
};
</script>
