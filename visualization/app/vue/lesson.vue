<template>
  <div class="worksheet" :key="sheet.name">
    <p><strong>Aim.</strong> {{ sheet.aim }}</p>
    <p>{{ sheet.background }}</p>
    <form v-if="sheet.prediction && !begun" @submit.prevent="press(['predict', +given($event)])">
      <fieldset>
        <legend>{{ sheet.prediction.text }}</legend>
        <label v-for="(choice, place) in sheet.prediction.choices" :key="place"><input type="radio" name="answer" :value="place" required /> {{ choice }}</label>
      </fieldset>
      <div><button class="main">Predict</button></div>
    </form>
    <template v-if="begun">
      <p class="help">{{ sheet.prediction.text }} You predicted “{{ sheet.prediction.choices[sheet.prediction.made] }}”.</p>
      <div>
        <h2>Things to try</h2>
        <ul><li v-for="text in sheet.tries" :key="text">{{ text }}</li></ul>
      </div>
      <form v-for="(question, number) in sheet.questions" :key="'q' + number" :class="{ passed: question.passed }" :aria-label="'Question ' + (number + 1)" @submit.prevent="press(['check', [number, given($event)]])">
        <fieldset>
          <legend>{{ number + 1 }}. {{ question.text }}</legend>
          <div v-for="([label, made], place) in question.runs" :key="place" class="spread">
            <label v-if="question.choices.length"><input type="radio" name="answer" :value="place" :disabled="question.passed" /> {{ label }}</label>
            <span v-else>{{ label }}</span>
            <span class="help">
              {{ made >= question.repeats ? "✓ done" : question.repeats > 1 ? made + " of " + question.repeats + " runs" : "not run" }}
              <button type="button" class="small" :aria-label="'Set up ' + label" @click="press(['set_up', [number, place]])">Set up</button>
            </span>
          </div>
          <label v-if="question.choices.length > question.runs.length"><input type="radio" name="answer" :value="question.runs.length" :disabled="question.passed" /> {{ question.choices[question.runs.length] }}</label>
        </fieldset>
        <div v-if="!question.passed" class="buttons">
          <input v-if="!question.choices.length" type="text" name="answer" inputmode="decimal" size="8" autocomplete="off" aria-label="Your answer" />
          <button>Check</button>
        </div>
        <p aria-live="polite">{{ question.feedback }}</p>
      </form>
      <p v-if="sheet.verdict" class="verdict" role="status">{{ sheet.verdict }}</p>
    </template>
  </div>
</template>

<script>
module.exports = {
  computed: {
    begun() {
      return Boolean(this.sheet.prediction) && this.sheet.prediction.made !== null;
    },
  },
  methods: {
    given: (event) => new FormData(event.target).get("answer") ?? "",
  },
};
</script>
