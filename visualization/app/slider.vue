<template>
  <div>
    <div class="row-of-two">
      <label :for="dial.key">{{ dial.label }}</label>
      <span>{{ text }}</span>
    </div>
    <input
      type="range"
      :id="dial.key"
      :min="dial.low"
      :max="dial.high"
      :step="dial.step"
      :value="shown"
      :aria-valuetext="text"
      :aria-describedby="dial.key + '-help'"
      @input="dragged = +$event.target.value"
      @change="turn(+$event.target.value)"
    />
    <div class="help" :id="dial.key + '-help'">{{ dial.help }}</div>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ dragged: null }),
  computed: {
    shown() {
      return this.dragged === null ? this.value : this.dragged;
    },
    text() {
      return +this.shown.toFixed(1) + this.dial.unit;
    },
  },
};
</script>
