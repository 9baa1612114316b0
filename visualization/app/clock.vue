<template>
  <span class="clock">
    Day <strong data-testid="day">{{ +day.toFixed(2) }}</strong> <span class="help">of {{ last_day }}</span>
  </span>
</template>

<script>
const FRAME_MS = 80;

module.exports = {
  watch: {
    beat() {
      clearTimeout(this.timer);
      const wait = (this.askedAt || 0) + FRAME_MS - performance.now();
      this.timer = setTimeout(() => {
        if (!this.playing) return;
        this.askedAt = performance.now();
        this.tick();
      }, Math.max(0, wait));
    },
  },
  beforeDestroy() {
    clearTimeout(this.timer);
  },
};
</script>
