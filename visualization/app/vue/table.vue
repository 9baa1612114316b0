<template>
  <table :aria-label="label">
    <thead><tr><th v-for="(cell, column) in rows[0]" :key="column" scope="col">{{ cell }}</th></tr></thead>
    <tbody>
      <tr v-for="(row, place) in rows.slice(1)" :key="place"><td v-for="(cell, column) in row" :key="column">{{ cell }}</td></tr>
    </tbody>
  </table>
</template>

<script>
module.exports = { name: "Rows" };
</script>
