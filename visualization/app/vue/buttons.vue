<template>
  <div class="buttons" role="group" :aria-label="label">
    <button v-for="(each, place) in buttons" :key="place" type="button" :class="{ main: each.primary }" :disabled="each.disabled" @click="press(each.command)">{{ each.label }}</button>
  </div>
</template>

<script>
module.exports = { name: "Buttons" };
</script>
