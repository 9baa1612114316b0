<template>
  <div class="spread">
    <span class="clock">
      Day <strong data-testid="day">{{ +clock.day.toFixed(2) }}</strong> <span class="help">of {{ clock.last_day }}</span>
    </span>
    <label class="help">
      Speed
      <select v-model.number="perSecond">
        <option v-for="[steps, word] in speeds" :key="steps" :value="steps">{{ word }}</option>
      </select>
    </label>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ perSecond: 20, speeds: [[4, "Slow"], [20, "Normal"], [60, "Fast"]] }),
  mounted() {
    this.$watch(() => `${this.clock.frame} ${this.clock.playing}`, this.askAgain, { immediate: true });
  },
  beforeDestroy() {
    clearTimeout(this.timer);
  },
  methods: {
    askAgain() {
      clearTimeout(this.timer);
      if (!this.clock.playing) return;
      this.due = Math.max((this.due || 0) + 1000 / this.perSecond, performance.now());
      this.timer = setTimeout(() => this.press("tick"), this.due - performance.now());
    },
  },
};
</script>
