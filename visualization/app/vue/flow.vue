<template>
  <figure>
    <figcaption>{{ flow.title }} <button type="button" class="small" aria-label="Save the care pathway" @click="save">Save</button></figcaption>
    <div class="picture">
      <svg ref="picture" data-testid="care" :viewBox="'0 0 ' + width + ' ' + height" font-family="system-ui, sans-serif" font-size="11" text-anchor="middle" role="group" aria-label="The care pathway">
        <path v-for="(way, place) in ways" :key="'w' + place" :d="way.path" fill="none" :stroke="flow.colour" stroke-opacity="0.35" :stroke-width="way.width"><title>{{ way.title }}</title></path>
        <g v-for="box in boxes" :key="box.label" :transform="'translate(' + box.x + ' ' + box.y + ')'">
          <rect :x="-half" y="-19.5" :width="2 * half" height="39" rx="5" fill="#f2f7fb" :stroke="flow.colour" />
          <text v-for="(text, row) in [box.label, ...box.lines]" :key="row" :y="12 * row - 6 * box.lines.length + 4" :font-weight="row ? 400 : 600" fill="#1d2733">{{ text }}</text>
        </g>
      </svg>
    </div>
  </figure>
</template>

<script>
const ACROSS = 150, DOWN = 43;

module.exports = {
  data: () => ({ half: 63 }),
  computed: {
    columns() {
      const columns = [];
      for (const box of this.flow.boxes) (columns[box.column] ??= []).push(box);
      return columns;
    },
    width() {
      return (this.columns.length - 1) * ACROSS + 2 * this.half + 2;
    },
    height() {
      return DOWN * Math.max(3, ...this.columns.flatMap((column) => column.length));
    },
    // A box that is alone in an even column is moved down, so that the paths that skip it can be seen.
    boxes() {
      const last = this.columns.length - 1;
      return this.flow.boxes.map((box) => {
        const column = this.columns[box.column];
        const lean = column.length === 1 && box.column > 0 && box.column < last ? (box.column % 2 ? 0 : 1) : 0;
        const row = column.indexOf(box) - (column.length - 1) / 2;
        return { ...box, x: box.column * ACROSS + this.half + 1, y: this.height / 2 + DOWN * (lean + row * (box.column === last ? 2 : 1)) };
      });
    },
    ways() {
      const most = Math.max(1, ...this.flow.ways.map((way) => way[2]));
      return this.flow.ways.map(([source, target, people]) => {
        const [from, to] = [this.boxes[source], this.boxes[target]];
        const [start, end] = [from.x + this.half, to.x - this.half];
        const bend = end - 12;
        return {
          path: `M${start} ${from.y} H${Math.max(start, end - 24)} C${bend} ${from.y} ${bend} ${to.y} ${end} ${to.y}`,
          width: 1 + (13 * people) / most,
          title: `${from.label} to ${to.label}: ${people}`,
        };
      });
    },
  },
  methods: {
    save() {
      epilanes.save("care.svg", new Blob([new XMLSerializer().serializeToString(this.$refs.picture)]));
    },
  },
};
</script>
