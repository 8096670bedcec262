// The control panel, drawn from the server's description. Users' text is only ever data here, never template.
import { Browser } from "./files.js";
import { Numeric, Picker, shown } from "./inputs.js";
import { ask } from "./link.js";

export const Control = {
  name: "control",
  components: { Browser, Numeric, Picker },
  directives: { shown },
  props: ["control", "tab"],
  data: () => ({ browsing: false, opened: {} }),
  methods: {
    request(name, values, address = this.control.address) {
      return ask(name, { tab: this.tab, address, ...values });
    },
    async set(value) {
      const answer = await this.request("set", { value });
      this.$forceUpdate(); // puts back a value that was refused
      return answer;
    },
    act() {
      ask("act", { tab: this.tab, name: this.control.address[0] });
    },
    field(entry, kind) {
      return entry.children.find((child) => child.kind === kind);
    },
    rest(entry) {
      return entry.children.filter((child) => child !== this.field(entry, "colour"));
    },
    isOpen(index) {
      return this.opened[index] ?? this.control.children.length === 1;
    },
    drop(event, to) {
      const [name, from] = event.dataTransfer.getData("text/gpuvis-entry").split(" ");
      if (name === this.control.address[0]) this.request("move", { to }, [name, Number(from)]);
    },
  },
  template: `
    <div class="control" :title="control.kind === 'items' ? null : control.help" :data-setting="control.address.join('.')">
      <numeric v-if="['integer', 'number', 'range'].includes(control.kind)" :control="control" :tab="tab" />

      <label v-else-if="control.kind === 'switch'" class="line">
        <span class="label">{{ control.label }}</span>
        <input type="checkbox" role="switch" :checked="control.value" @change="set($event.target.checked)" />
      </label>

      <label v-else-if="control.kind === 'colour'" class="line">
        <span class="label">{{ control.label }}</span>
        <input type="color" :value="control.value ?? '#888888'" @change="set($event.target.value)" />
      </label>

      <label v-else-if="control.kind === 'choice' && !control.searchable" class="line">
        <span class="label">{{ control.label }}</span>
        <select :aria-label="control.label" :value="control.text" @change="set($event.target.value)">
          <option v-if="!control.choices.includes('') && (control.optional || !control.text)" value="">{{ control.placeholder || "auto" }}</option>
          <option v-if="control.text && !control.choices.includes(control.text)">{{ control.text }}</option>
          <option v-for="choice in control.choices" :value="choice">{{ choice || control.placeholder || "none" }}</option>
        </select>
      </label>

      <div v-else-if="control.kind === 'choice'" class="line chosen">
        <span class="label">{{ control.label }}</span>
        <picker :control="control" :tab="tab" :label="control.label" :class="{ filled: control.text }"
          :placeholder="control.text || control.placeholder || 'type to search'" @pick="set" />
        <button v-if="control.text" class="mini" :aria-label="'Clear ' + control.label" @click="set('')"><icon name="close" /></button>
      </div>

      <template v-else-if="control.kind === 'names'">
        <span class="label">{{ control.label }}</span>
        <div v-if="control.value?.length" class="chips">
          <span v-for="(name, index) in control.value.slice(0, 40)" class="chip">
            <span>{{ name }}</span>
            <button :aria-label="'Remove ' + name" @click="set(control.value.toSpliced(index, 1))"><icon name="close" /></button>
          </span>
          <button v-if="control.value.length > 8" class="chip" @click="set([])">clear all {{ control.value.length }}</button>
        </div>
        <picker :control="control" :tab="tab" :label="'Add to ' + control.label"
          :placeholder="(!control.value?.length && control.placeholder) || 'Add…'" @pick="request('add', { text: $event })" />
      </template>

      <template v-else-if="control.kind === 'items'">
        <span class="label" :title="control.help">{{ control.label }}</span>
        <div v-for="(entry, index) in control.children" class="entry" @dragover.prevent @drop="drop($event, index)">
          <div class="head" draggable="true" @dragstart="$event.dataTransfer.setData('text/gpuvis-entry', entry.address.join(' '))">
            <input v-if="field(entry, 'colour')" type="color" :aria-label="'Colour of ' + entry.label"
              :value="field(entry, 'colour').value ?? '#888888'"
              @change="request('set', { value: $event.target.value }, field(entry, 'colour').address)" />
            <button class="name" :title="entry.label" :aria-expanded="isOpen(index)" @click="opened[index] = !isOpen(index)">
              <span>{{ entry.label }}</span><icon v-if="rest(entry).length" name="down" />
            </button>
            <button v-if="index" class="mini" :aria-label="'Move up ' + entry.label" title="Move up"
              @click="request('move', { to: index - 1 }, entry.address)"><icon name="send" class="upward" /></button>
            <button class="mini" :aria-label="'Remove ' + entry.label" title="Remove"
              @click="request('move', { to: null }, entry.address)"><icon name="close" /></button>
          </div>
          <template v-if="isOpen(index)">
            <control v-for="child in rest(entry)" :key="child.address[2]" :control="child" :tab="tab" />
          </template>
        </div>
        <picker :control="control" :tab="tab" :label="'Add to ' + control.label" :title="control.help"
          :placeholder="control.placeholder || 'Add…'" @pick="request('add', { text: $event })" />
      </template>

      <button v-else-if="control.kind === 'action'" class="button" :disabled="Boolean(control.disabled)" :title="control.disabled || null" @click="act">{{ control.label }}</button>

      <template v-else>
        <span class="label">{{ control.label }}</span>
        <div class="line">
          <input class="text" :aria-label="control.label" spellcheck="false" v-shown="control.text"
            :placeholder="control.placeholder" @change="set($event.target.value)" />
          <button v-if="control.kind.startsWith('path')" class="mini" :aria-label="'Browse for ' + control.label"
            @click="browsing = true"><icon name="folder" /></button>
        </div>
        <browser v-if="browsing" :title="control.label" single @close="browsing = false"
          @choose="browsing = false; set((control.kind === 'paths' ? control.text + ';' : '') + $event[0])" />
      </template>
    </div>`,
};

const folds = {}; // by tab, so that a workspace comes back with the same groups open

export const Sidebar = {
  components: { Control },
  props: ["groups", "view"],
  data: ({ view }) => ({ opened: (folds[view.tab] ??= {}) }),
  methods: {
    /** Opens a setting's group, and puts the focus on its control. */
    async reveal(setting) {
      const group = this.groups.find(({ controls }) => controls.some(({ address }) => address[0] === setting));
      this.opened[group.name] = true;
      await this.$nextTick();
      const element = this.$el.querySelector(`[data-setting="${setting}"]`);
      element.scrollIntoView({ block: "center" });
      element.querySelector("input, select, button").focus();
      element.classList.add("revealed");
      element.onanimationend = () => element.classList.remove("revealed");
    },
    isOpen(group, index) {
      return this.opened[group.name] ?? (index < 2 && group.name !== "Input");
    },
  },
  template: `
    <aside aria-label="Controls">
      <p class="summary">{{ view.summary }}</p>
      <section v-for="(group, index) in groups" :key="group.name">
        <button class="group" :aria-expanded="isOpen(group, index)" @click="opened[group.name] = !isOpen(group, index)">
          {{ group.name }}<icon name="down" />
        </button>
        <template v-if="isOpen(group, index)">
          <control v-for="(control, place) in group.controls" :key="control.address[0]" :control="control" :tab="view.tab"
            :class="{ headed: !place && control.label === group.name }" />
        </template>
      </section>
    </aside>`,
};
