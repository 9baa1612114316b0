<template>
  <label class="row-of-two">
    {{ label }}
    <select :value="value" :aria-label="label" @change="pick($event.target.value)" style="font-weight: 400">
      <option v-for="[key, text] in options" :key="key" :value="key">{{ text }}</option>
    </select>
  </label>
</template>

<script>
module.exports = { name: "Choice" };
</script>
