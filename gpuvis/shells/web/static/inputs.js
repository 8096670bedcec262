// The two controls that need more than an HTML element: sliders, and a box that finds names as you type.
import { ask, newestOnly } from "./link.js";

const STEPS = 1000;
let gestures = 0;
let pickers = 0;

export function brief(value) {
  if (value === null || value === undefined) return "";
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  const rounded = Number(value.toPrecision(4));
  return Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6 ? rounded.toExponential() : String(rounded);
}

/** `v-shown` is like `:value`, but news from the server leaves alone what the user is in the middle of typing. */
export const shown = {
  mounted(input, { value }) {
    input.value = value;
    for (const name of ["input", "change", "blur"]) input.addEventListener(name, () => (input.typing = name === "input"));
  },
  updated(input, { value }) {
    if (!input.typing) input.value = value;
  },
};

/** One number, or both ends of a range. */
export const Numeric = {
  directives: { shown },
  props: ["control", "tab"],
  data: () => ({ dragged: null, gesture: ++gestures }),
  computed: {
    range() {
      return this.control.kind === "range";
    },
    slides() {
      return this.control.low !== null && this.control.high !== null && this.control.high > this.control.low;
    },
    log() {
      return this.control.log && this.control.low > 0;
    },
    whole() {
      return this.control.kind === "integer" && !this.log;
    },
    values() {
      return this.dragged ?? (this.range ? (this.control.value ?? [null, null]) : [this.control.value]);
    },
    ends() {
      return this.values.map((value, end) => value ?? (end ? this.control.high : this.control.low));
    },
    track() {
      const [from, to] = (this.range ? this.ends : [this.control.low, this.ends[0]]).map(this.share);
      return { "--from": `${100 * from}%`, "--to": `${100 * to}%` };
    },
  },
  created() {
    this.send = newestOnly(async (values, gesture) => {
      const value = this.range ? [...values] : values[0];
      await ask("set", { tab: this.tab, address: this.control.address, value, gesture });
      if (this.send.idle()) this.dragged = null;
    });
  },
  methods: {
    brief,
    share(value) {
      const { low, high } = this.control;
      const share = this.log ? Math.log(Math.max(value, low) / low) / Math.log(high / low) : (value - low) / (high - low);
      return Math.min(1, Math.max(0, share));
    },
    slide(end, position) {
      const { low, high, kind } = this.control;
      let value = this.log ? low * (high / low) ** (position / STEPS) : low + ((high - low) * position) / STEPS;
      value = this.whole ? position : kind === "integer" ? Math.round(value) : Number(value.toPrecision(4));
      const values = this.ends.with(end, Math.min(high, Math.max(low, value)));
      this.dragged = this.range ? values.with(end, (end ? Math.max : Math.min)(...values)) : values;
      this.send(this.dragged, this.gesture);
    },
    finish() {
      this.gesture = ++gestures;
    },
    async type(end, event) {
      const text = event.target.value.trim();
      const value = this.range && text ? this.ends.with(end, text) : text;
      await ask("set", { tab: this.tab, address: this.control.address, value });
      this.$forceUpdate(); // puts back a value that was refused
    },
    name(end) {
      return this.control.label + (this.range ? [" from", " to"][end] : "");
    },
  },
  template: `
    <div>
      <span v-if="range" class="label">{{ control.label }}</span>
      <div :class="range ? 'ends' : 'line'">
        <template v-for="(value, end) in values">
          <span :class="{ label: !range }">{{ range ? ["from", "to"][end] : control.label }}</span>
          <input class="number" inputmode="decimal" :aria-label="name(end)" v-shown="brief(value)"
            :placeholder="control.placeholder || (control.optional ? 'auto' : '')" @change="type(end, $event)" />
        </template>
      </div>
      <div v-if="slides" class="slider" :class="{ unset: values[0] === null }" :style="track">
        <input v-for="(value, end) in ends" type="range" :aria-label="name(end) + ' slider'" :aria-valuetext="brief(value)"
          :class="{ pair: range }" :min="whole ? control.low : 0" :max="whole ? control.high : ${STEPS}"
          :step="whole ? 1 : 5" :value="whole ? value : ${STEPS} * share(value)"
          @input="slide(end, Number($event.target.value))" @change="finish" />
      </div>
    </div>`,
};

/** Calls `onPick` with a suggestion, or with the typed text. Text that is refused comes back, to be corrected. */
export const Picker = {
  props: ["control", "tab", "placeholder", "label", "onPick"],
  data: () => ({ text: "", found: [], open: false, at: -1, id: `picker-${++pickers}` }),
  created() {
    this.search = newestOnly(async (text) => {
      const { value } = await ask("suggest", { tab: this.tab, address: this.control.address, text });
      const chosen = this.control.kind === "names" ? (this.control.value ?? []) : [];
      if (text === this.text) this.found = (value ?? []).filter((name) => !chosen.includes(name));
    });
  },
  methods: {
    show() {
      Object.assign(this, { open: true, at: -1 });
      if (this.control.choices.length) this.search(this.text);
    },
    step(by) {
      if (!this.open) return this.show();
      this.at = Math.max(-1, Math.min(this.found.length - 1, this.at + by));
      this.$nextTick(() => document.getElementById(`${this.id}-${this.at}`)?.scrollIntoView({ block: "nearest" }));
    },
    async enter() {
      const typed = this.text.trim();
      if (this.at >= 0 || !typed) return this.pick(this.found[this.at]);
      const { value } = await ask("suggest", { tab: this.tab, address: this.control.address, text: typed });
      this.pick(value?.length === 1 || value?.[0]?.toLowerCase() === typed.toLowerCase() ? value[0] : typed);
    },
    async pick(name) {
      const { text } = this;
      Object.assign(this, { text: "", open: false, found: [], at: -1 });
      if (name !== undefined && (await this.onPick(name)).error) this.text ||= text;
    },
  },
  template: `
    <div class="picker">
      <input v-model="text" role="combobox" autocomplete="off" spellcheck="false" :aria-label="label"
        :placeholder="placeholder" :aria-expanded="open && found.length > 0" :aria-controls="id"
        :aria-activedescendant="at < 0 ? null : id + '-' + at" @focus="show" @click="show" @input="show" @blur="open = false"
        @keydown.down.prevent="step(1)" @keydown.up.prevent="step(-1)" @keydown.enter="enter" @keydown.esc="open = false" />
      <ul v-if="open && found.length" :id="id" role="listbox" tabindex="-1" @pointerdown.prevent>
        <li v-for="(name, index) in found" :id="id + '-' + index" role="option" :aria-selected="index === at"
          @click="pick(name)">{{ name }}</li>
      </ul>
    </div>`,
};
