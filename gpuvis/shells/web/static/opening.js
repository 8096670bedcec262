// Opening files, and the dialog that lets the user say how to read those that were refused.
import { ask, say } from "./link.js";
import { Modal } from "./popups.js";

const { reactive } = window.Vue;

/** `last` is what could not be opened: its paths, the message, the workspace and that workspace's settings. */
export const refusal = reactive({ last: null, busy: false });

export async function open(paths, kind = null, typed = {}) {
  if (!paths) return;
  refusal.busy = true;
  const { error } = await ask("open", { paths: [...paths], kind, typed: { ...typed } });
  const mendable = error && paths.length && !error.startsWith("Cancelled");
  const { value } = mendable ? await ask("reading", { paths: [...paths], kind }) : {};
  Object.assign(refusal, { busy: false, last: value ? { ...value, paths, error, typed } : null });
  say(value ? "" : (error ?? ""), true);
}

export const Retry = {
  components: { Modal },
  props: ["last", "kinds"],
  computed: {
    /** The message, with each flag replaced by the label of its field. */
    cause() {
      const label = (flag) => this.last.fields.find((field) => field.flag === flag)?.label;
      return this.last.error.replace(/--[a-z][\w-]*/g, (flag) => (label(flag) ? `“${label(flag)}”` : flag));
    },
  },
  methods: {
    close() {
      refusal.last = null;
    },
    named(field) {
      return this.cause.includes(`“${field.label}”`);
    },
    retry(kind, typed) {
      const { paths } = this.last;
      this.close(); // a modal dialog would cover the progress and its Cancel
      open(paths, kind, typed);
    },
  },
  template: `
    <modal title="These files could not be opened" @close="close">
      <p class="cause" role="alert">{{ cause }}</p>
      <form class="reading" @submit.prevent="retry(last.kind, last.typed)">
        <div>
          <label v-for="field in last.fields" :key="field.name" class="line" :class="{ named: named(field) }" :title="field.help">
            <span class="label">{{ field.label }}</span>
            <input v-if="field.kind === 'switch'" type="checkbox" role="switch" true-value="true" false-value="" v-model="last.typed[field.name]" />
            <select v-else-if="field.kind === 'choice'" :aria-label="field.label" :value="last.typed[field.name] ?? field.default"
              @change="last.typed[field.name] = $event.target.value">
              <option v-for="choice in field.choices">{{ choice }}</option>
            </select>
            <input v-else class="text" spellcheck="false" v-model="last.typed[field.name]"
              :placeholder="field.default || { pairs: 'NAME=VALUE', items: 'one; another' }[field.kind]" />
          </label>
        </div>
        <footer>
          <select aria-label="Workspace" :value="last.kind" @change="retry($event.target.value, {})">
            <option v-for="kind in kinds" :value="kind.name">{{ kind.title }}</option>
          </select>
          <button class="button primary">Try again</button>
        </footer>
      </form>
    </modal>`,
};
