<template>
  <header>
    <nav aria-label="Pages">
      <a v-for="[name, label] in pages" :key="name" :href="'?page=' + name" :aria-current="name === page && 'page'" @click.exact.prevent="go(name)">{{ label }}</a>
    </nav>
    <h1>{{ title }}</h1>
    <span class="help">epilanes</span>
  </header>
</template>

<script>
module.exports = {
  mounted() {
    this.$watch(() => [this.title, this.query], this.tell, { immediate: true });
  },
  methods: {
    tell() {
      document.title = `${this.title} · epilanes`;
      history.replaceState(history.state, "", `?${this.query}`);
      dispatchEvent(new Event("epilanes-link"));
    },
  },
};
</script>
