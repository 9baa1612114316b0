<template>
  <div class="people">
    <div class="picture">
      <canvas ref="canvas" data-testid="people" role="img" aria-label="The people, coloured by health"></canvas>
    </div>
    <div class="help">{{ scene.caption }}</div>
  </div>
</template>

<script>
const DOSED = 128;
// Health codes from the back of the picture to the front, so that cases are never hidden.
const LAYERS = [0, 3, 4, 5, 6, 1, 2];

// Bytes arrive as a view into a larger message, which need not be aligned.
const typed = (Type, view) =>
  new Type(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));

module.exports = {
  mounted() {
    this.resizes = new ResizeObserver(() => this.draw());
    this.resizes.observe(this.$refs.canvas);
  },
  beforeDestroy() {
    this.resizes.disconnect();
  },
  watch: {
    scene() {
      this.draw();
    },
    frame() {
      this.draw();
    },
  },
  methods: {
    draw() {
      const canvas = this.$refs.canvas;
      const width = (canvas.width = canvas.clientWidth * devicePixelRatio);
      const height = (canvas.height = canvas.clientHeight * devicePixelRatio);
      const pen = canvas.getContext("2d");
      const states = typed(Uint8Array, this.frame.states);
      const points = typed(Float32Array, this.frame.points.byteLength ? this.frame.points : this.scene.points);
      const links = typed(Int32Array, this.scene.links);

      const side = Math.min(width, height);
      const radius = Math.min(side / 60, Math.max(0.6, (0.21 * side) / Math.sqrt(states.length)) * (links.length ? 1 : 1.5));
      const span = side - 2 * radius - 4;
      const x = (person) => width / 2 + (points[2 * person] - 0.5) * span;
      const y = (person) => height / 2 - (points[2 * person + 1] - 0.5) * span;

      pen.beginPath();
      for (let end = 0; end < links.length; end += 2) {
        pen.moveTo(x(links[end]), y(links[end]));
        pen.lineTo(x(links[end + 1]), y(links[end + 1]));
      }
      pen.strokeStyle = "#dde2e7";
      pen.lineWidth = 0.7 * devicePixelRatio;
      pen.stroke();

      pen.strokeStyle = "#1d2733";
      pen.lineWidth = radius / 4;
      for (const health of LAYERS) {
        pen.fillStyle = this.scene.colours[health];
        for (let person = 0; person < states.length; person++) {
          if (states[person] % DOSED !== health) continue;
          if (radius < 2) {
            // At this size a square looks the same, and is many times faster.
            pen.fillRect(x(person) - radius, y(person) - radius, 2 * radius, 2 * radius);
            continue;
          }
          pen.beginPath();
          pen.arc(x(person), y(person), radius, 0, 2 * Math.PI);
          pen.fill();
          if (states[person] >= DOSED) pen.stroke();
        }
      }
    },
  },
};
</script>
