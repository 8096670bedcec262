// The Download dialog: a figure's settings beside its preview, and the other ways out.
import { Control } from "./controls.js";
import { ask, copy, download, newestOnly } from "./link.js";
import { Modal } from "./popups.js";

const SIZES = {
  "One column": { width: 89, height: 80, unit: "mm" },
  "One column, tall": { width: 89, height: 150, unit: "mm" },
  "Two columns": { width: 183, height: 115, unit: "mm" },
  "Full page": { width: 183, height: 230, unit: "mm" },
  Slide: { width: 1280, height: 720, unit: "px" },
};
const CAPTIONS = { title: "Title", x_label: "X axis", y_label: "Y axis", z_label: "Z axis", colour_label: "Colour bar" };
const PER_INCH = { px: 96, mm: 25.4, cm: 2.54, in: 1 };
const forms = {}; // by tab, so that the dialog opens as it was left

export const Download = {
  components: { Control, Modal },
  props: ["view", "clock", "groups", "activity"],
  emits: ["close"],
  data: ({ view }) => ({
    form: (forms[view.tab] ??= { panel: "", width: "", height: "", unit: "px", letters: "", transparent: false }),
    preview: null, code: null, error: "", drawing: false, fonts: [], told: "", SIZES, CAPTIONS,
  }),
  computed: {
    /** The options as the server takes them. */
    figure() {
      const { width, height, unit, letters, ...rest } = this.form;
      const figure = { ...rest, size: width && height && `${width}x${height}${unit}`, letters: letters && letters === "yes" };
      for (const name in CAPTIONS) figure[name] &&= figure[name].split("|").map((text) => text.trim() || "auto");
      return Object.fromEntries(Object.entries(figure).filter(([, value]) => value !== "" && value !== undefined));
    },
    colourMap() {
      return this.groups.flatMap((group) => group.controls).find((control) => control.address[0] === "colour_map");
    },
    onPaper() {
      return this.figure.size && this.form.unit !== "px";
    },
    fitting() {
      return this.preview?.notes.join(" ").match(/All fit with --size ([\d.]+)x([\d.]+\d|\d)(mm|cm|in)?/);
    },
  },
  watch: {
    figure: "refresh",
    "colourMap.text": "refresh",
  },
  async created() {
    this.draw = newestOnly(async (figure) => {
      const { value, error } = await ask("preview", { tab: this.view.tab, figure }, true);
      Object.assign(this, { preview: value ?? this.preview, error, drawing: !this.draw.idle() });
    });
    this.refresh();
    this.fonts = (await ask("fonts")).value ?? [];
  },
  beforeUnmount() {
    clearTimeout(this.timer);
  },
  methods: {
    ask,
    refresh() {
      Object.assign(this, { drawing: true, code: null, told: "" });
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.draw(this.figure), this.preview ? 250 : 0);
    },
    preset(event) {
      const board = document.querySelector(".board").getBoundingClientRect();
      const screen = { width: Math.round(board.width), height: Math.round(board.height), unit: "px" };
      const { value } = event.target;
      Object.assign(this.form, SIZES[value] ?? (value === "As on screen" ? screen : { width: "", height: "", unit: "px" }));
      event.target.value = "";
    },
    convert({ target: { value: unit } }) {
      const { form } = this;
      const convert = (length) => length && Number(((length / PER_INCH[form.unit]) * PER_INCH[unit]).toFixed({ px: 0, mm: 0 }[unit] ?? 2));
      Object.assign(form, { width: convert(form.width), height: convert(form.height), unit });
    },
    add(joint, event) {
      this.form.panel = (this.form.panel || this.view.page) + joint + event.target.value;
      event.target.value = "";
    },
    enlarge() {
      const [, width, height, unit] = this.fitting;
      Object.assign(this.form, { width: Number(width), height: Number(height), unit: unit ?? "px" });
    },
    save(kind) {
      const sharp = kind === "png" && !this.onPaper && !this.figure.dpi;
      this.$emit("close");
      download({ tab: this.view.tab, kind, figure: { ...this.figure, ...(sharp && { density: 2 }) } });
    },
    async copyAs(kind) {
      const answer = ask("code", { tab: this.view.tab, figure: this.figure }, true);
      const copied = await copy(answer.then(({ value }) => value?.[kind]));
      const { value, error } = await answer;
      this.code = value?.[kind];
      this.told = error ?? (copied ? "Copied." : this.code ? "Select the text to copy it." : "This data has no file, so only Python can open it.");
    },
  },
  template: `
    <modal title="Download" class="broad" @close="$emit('close')">
      <div class="download">
        <form @submit.prevent>
          <label class="line"><span class="label">Show</span>
            <select v-model="form.panel">
              <option value="">this page</option>
              <option v-if="/[,/]/.test(form.panel)">{{ form.panel }}</option>
              <optgroup label="Pages"><option v-for="name in view.pages">{{ name }}</option></optgroup>
              <optgroup label="Panels"><option v-for="name in view.figures">{{ name }}</option></optgroup>
            </select>
          </label>
          <div class="line">
            <select v-for="(joint, place) in { beside: ',', below: '/' }" class="half" :aria-label="'Add a panel ' + place" @change="add(joint, $event)">
              <option value="">Add {{ place }}…</option><option v-for="name in view.figures">{{ name }}</option>
            </select>
          </div>
          <label class="line"><span class="label">Size</span>
            <select @change="preset"><option value="">choose…</option><option v-for="name in ['Standard', 'As on screen', ...Object.keys(SIZES)]">{{ name }}</option></select>
          </label>
          <div class="line end">
            <input v-model="form.width" class="number" inputmode="decimal" aria-label="Width" placeholder="width" />×
            <input v-model="form.height" class="number" inputmode="decimal" aria-label="Height" placeholder="height" />
            <select class="unit" aria-label="Unit" :value="form.unit" @change="convert"><option v-for="unit in ['px', 'mm', 'cm', 'in']">{{ unit }}</option></select>
          </div>
          <label class="line"><span class="label">Dots per inch</span><input v-model="form.dpi" class="number" inputmode="decimal" :placeholder="onPaper ? 300 : 192" /></label>
          <label class="line"><span class="label">Font size, points</span><input v-model="form.font_size" class="number" inputmode="decimal" :placeholder="onPaper ? 7 : 7.5" /></label>
          <label class="line"><span class="label">Font</span>
            <select :value="form.font ?? ''" @change="form.font = $event.target.value"><option value="">the usual one</option><option v-for="name in fonts">{{ name }}</option></select>
          </label>
          <control v-if="colourMap" :control="colourMap" :tab="view.tab" />
          <label v-for="(label, name) in CAPTIONS" class="line" title="Type none to leave it out. For several panels, put | between their texts.">
            <span class="label">{{ label }}</span><input v-model="form[name]" class="text" placeholder="auto, none, or text" />
          </label>
          <label class="line" title="Azimuth and elevation in degrees, and perhaps the zoom, as in -60,25,1.2">
            <span class="label">3D camera</span><input v-model.lazy="form.camera" class="text" placeholder="as on screen" />
          </label>
          <label class="line"><span class="label">Letters a, b, c</span>
            <select v-model="form.letters"><option value="">auto</option><option>yes</option><option>no</option></select>
          </label>
          <label class="line"><span class="label">Transparent background</span><input v-model="form.transparent" type="checkbox" role="switch" /></label>
        </form>
        <div class="proof">
          <div class="paper" :class="{ drawing }" :aria-busy="drawing"><img v-if="preview" :src="preview.picture" alt="Preview of the figure" /></div>
          <p v-if="drawing && activity" class="line"><small>{{ activity.label }}…</small><button class="button" @click="ask('cancel')">Cancel</button></p>
          <p v-if="error" class="cause" role="alert">{{ error }}</p>
          <template v-else>
            <p v-for="text in preview?.notes" class="cause" role="status">{{ text.replace("--size", "the size") }}
              <button v-if="fitting && text.includes(fitting[0])" class="link" @click="enlarge">Use that size</button></p>
          </template>
          <pre v-if="code" tabindex="0">{{ code }}</pre>
          <small v-if="told" role="status">{{ told }}</small>
        </div>
      </div>
      <footer class="ways">
        <button v-for="kind in ['pdf', 'svg', 'png', ...(clock ? ['mp4', 'gif'] : [])]" class="button primary"
          :disabled="Boolean(error) || (form.transparent && ['mp4', 'gif'].includes(kind))" @click="save(kind)">{{ kind.toUpperCase() }}</button>
        <span />
        <button class="button" title="One file with every page, which opens in any browser, offline" @click="save('html')">Report (HTML)</button>
        <button class="button" @click="save('tables')">Tables (zip)</button>
        <button class="button" @click="save('json')">JSON</button>
        <span />
        <button class="button" @click="copyAs('command')">Copy as command</button>
        <button class="button" @click="copyAs('python')">Copy as Python</button>
      </footer>
    </modal>`,
};
