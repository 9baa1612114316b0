<template>
  <div class="picture">
    <canvas ref="canvas" :data-testid="lane ? 'lane' : 'curves'" role="img" :aria-label="label"></canvas>
  </div>
</template>

<script>
const INK = "#55616e";
const LEFT = 52, RIGHT = 14, BOTTOM = 32;

// Round numbers from 0 up to `most`.
function ticks(most, wanted) {
  const rough = most / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  return Array.from({ length: Math.floor(most / step + 1e-9) + 1 }, (_, index) => index * step);
}

function write(pen, text, x, y, align) {
  pen.fillStyle = INK;
  pen.textAlign = align;
  pen.fillText(text.toLocaleString("en"), x, y);
}

function drawCurves(pen, { lines, days, most }, x, box) {
  const y = (people) => box.bottom - (people / most) * (box.bottom - box.top);
  for (const people of ticks(most, 5)) {
    pen.fillStyle = "#e6eaee";
    pen.fillRect(LEFT, y(people), box.right - LEFT, 1);
    write(pen, people, LEFT - 6, y(people), "right");
  }
  pen.lineWidth = 2.2;
  pen.lineJoin = pen.lineCap = "round";
  for (const line of lines) {
    pen.beginPath();
    pen.moveTo(x(0), y(line.people[0]));
    days.forEach((day, index) => pen.lineTo(x(day), y(line.people[index])));
    pen.strokeStyle = line.colour;
    pen.stroke();
  }
}

function drawLane(pen, { values: view, most, day_edges: edges, ages, unit, colours }, x, box) {
  const values = new Float32Array(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));
  const columns = edges.length - 1;
  const y = (row) => Math.round(box.bottom - (row / ages.length) * (box.bottom - box.top));
  const labelEvery = Math.ceil((11 * ages.length) / (box.bottom - box.top));
  pen.fillStyle = "#f4f6f8";
  pen.fillRect(LEFT, box.top, box.right - LEFT, box.bottom - box.top);
  ages.forEach((age, row) => {
    for (let column = 0; column < columns; column++) {
      const left = Math.round(x(edges[column]));
      pen.fillStyle = colours[Math.round((values[row * columns + column] / most) * (colours.length - 1))];
      pen.fillRect(left, y(row + 1), Math.max(2, Math.round(x(edges[column + 1])) - left), y(row) - y(row + 1));
    }
    if (row % labelEvery === 0) write(pen, age, LEFT - 6, (y(row) + y(row + 1)) / 2, "right");
  });
  write(pen, "Age", LEFT - 6, 9, "right");
  write(pen, 0, LEFT + 14, 9, "right");
  colours.forEach((colour, index) => {
    pen.fillStyle = colour;
    pen.fillRect(LEFT + 18 + 3 * index, 4, 3, 10);
  });
  write(pen, `${most.toLocaleString("en")} ${unit}`, LEFT + 23 + 3 * colours.length, 9, "left");
}

module.exports = {
  mounted() {
    this.resizes = new ResizeObserver(() => this.draw());
    this.resizes.observe(this.$refs.canvas);
  },
  beforeDestroy() {
    this.resizes.disconnect();
  },
  watch: {
    curves() {
      this.draw();
    },
    lane() {
      this.draw();
    },
  },
  methods: {
    draw() {
      const canvas = this.$refs.canvas;
      const { clientWidth: width, clientHeight: height } = canvas;
      canvas.width = width * devicePixelRatio;
      canvas.height = height * devicePixelRatio;
      const pen = canvas.getContext("2d");
      pen.scale(devicePixelRatio, devicePixelRatio);
      pen.font = "11px system-ui, sans-serif";
      pen.textBaseline = "middle";

      const data = this.lane || this.curves;
      const box = { top: this.lane ? 22 : 8, right: width - RIGHT, bottom: height - BOTTOM };
      const x = (day) => LEFT + (day / data.last_day) * (box.right - LEFT);
      (this.lane ? drawLane : drawCurves)(pen, data, x, box);
      for (const day of ticks(data.last_day, 5)) write(pen, day, x(day), box.bottom + 11, "center");
      write(pen, "Day", (LEFT + box.right) / 2, box.bottom + 25, "center");
    },
  },
};
</script>
