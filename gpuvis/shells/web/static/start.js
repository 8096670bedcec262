// The start page: five samples, saved states, and the user's own files.
import { Columns } from "./columns.js";
import { Browser, named, upload } from "./files.js";
import { ask } from "./link.js";
import { open, refusal } from "./opening.js";
import { Modal } from "./popups.js";

export const Start = {
  components: { Browser, Columns, Modal },
  props: ["about", "question", "doubt"],
  data: () => ({ browsing: false, kind: null, states: [], samples: {} }),
  async created() {
    this.states = (await ask("states", {}, true)).value ?? [];
    this.samples = (await ask("samples", {}, true)).value ?? {};
  },
  computed: {
    choices() {
      return this.about.kinds.toSorted((a, b) => this.likely(b) - this.likely(a));
    },
  },
  methods: {
    ask,
    browse(kind) {
      Object.assign(this, { browsing: true, kind });
    },
    open(paths, kind) {
      this.browsing = false;
      open(paths, kind);
    },
    sample(kind, sample) {
      if (!refusal.busy) open([], kind, sample ? { sample } : {}); // a double click opens one
    },
    resume(state) {
      if (!refusal.busy) open([state.path]);
    },
    when(seconds) {
      return new Date(1000 * seconds).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    },
    likely(kind) {
      return this.question.choices.length < this.about.kinds.length && this.question.choices.includes(kind.name);
    },
    async answer(kind) {
      const { paths } = this.question;
      await ask("dismiss"); // the dialog would cover the progress and its Cancel
      open(paths, kind);
    },
    async pick(event) {
      const files = named(event.target.files);
      event.target.value = "";
      this.open(await upload(files), null);
    },
  },
  template: `
    <main class="start">
      <h1>See your systems biology data</h1>
      <p class="lead">Five linked workspaces. Try one on its sample, or open your own files.</p>
      <section v-if="states.length" class="states" aria-label="Saved states">
        <h2>Go on where you stopped</h2>
        <ul>
          <li v-for="state in states" :key="state.path">
            <button @click="resume(state)"><b>{{ state.name }}</b><small>{{ state.kind }}, of {{ state.of }}</small><small>{{ when(state.saved) }}</small></button>
          </li>
        </ul>
      </section>
      <div class="cards">
        <article v-for="kind in about.kinds" :key="kind.name">
          <button class="sample" :aria-label="'Open the ' + kind.name + ' sample'" @click="sample(kind.name)">
            <img :src="'gpuvis/pictures/' + kind.name + '.webp'" alt="" />
            <h2>{{ kind.title }}</h2>
            <p>{{ kind.purpose[0].toUpperCase() + kind.purpose.slice(1) }}</p>
          </button>
          <div v-if="samples[kind.name]?.length" class="others">More samples:
            <button v-for="name in samples[kind.name]" class="link" @click="sample(kind.name, name)">{{ name }}</button>
          </div>
          <button class="own" :title="kind.opens" @click="browse(kind.name)"><icon name="folder" /><span>Open {{ kind.opens }}</span></button>
        </article>
        <article class="drop">
          <icon name="upload" />
          <h2>Drop files or a folder here</h2>
          <p>The workspace is chosen for you. Uploads are kept in {{ about.uploads }}, in the server's folder.</p>
          <div>
            <button class="button primary" :title="about.root" @click="browse(null)">Browse files</button>
            <label class="button">Upload<input type="file" class="hidden" multiple @change="pick" /></label>
          </div>
        </article>
      </div>
      <browser v-if="browsing" :title="'Open from ' + about.root" @close="browsing = false" @choose="open($event, kind)" />
      <columns v-if="doubt" :doubt="doubt" @close="ask('dismiss')" />
      <modal v-if="question" title="Which workspace are these files for?" @close="ask('dismiss')">
        <p class="paths">{{ question.paths.slice(0, 4).map((path) => path.split("/").pop()).join(", ") }}</p>
        <p v-if="question.cause" class="cause">{{ question.cause }}</p>
        <button v-for="kind in choices" class="choice" :class="{ likely: likely(kind) }"
          @click="answer(kind.name)"><b>{{ kind.title }}</b> {{ kind.purpose }}</button>
      </modal>
    </main>`,
};
