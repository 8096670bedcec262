// Panels: a canvas for the server's frames, with buttons and tables over it. Pointer events go straight to the server.
import { canvases } from "./frames.js";
import { ask, modifiers, newestOnly } from "./link.js";
import { DataTable } from "./table.js";

const BUTTONS = ["left", "middle", "right"];
const ZOOM_PER_STEP = Math.log(1.15);

/** The panel that keys go to: the last one under the pointer or in focus. */
export const target = { panel: null };

export const Panel = {
  components: { DataTable },
  props: ["panel", "view", "overlay"],
  data: () => ({ tip: null, tipStyle: null, pressed: false, inside: false, steps: 0, drawn: false, filtering: false }),
  computed: {
    place() {
      const [left, top, width, height] = this.panel.box.map((share) => `${share}%`);
      return { left, top, width, height };
    },
  },
  created() {
    this.areaName = `${this.view.tab}:${this.panel.name}`;
    this.fingers = new Map();
    this.move = newestOnly(async (values) => {
      const { value } = await ("position" in values ? this.request("row", { kind: "move", ...values }) : this.send("move", values));
      this.tip = value && this.inside && !this.pressed ? value.split("\n") : null;
      this.$nextTick(this.placeTip);
    }, 3);
    this.turn = newestOnly((values) => {
      const steps = Math.max(-20, Math.min(20, this.steps));
      this.steps = 0;
      return this.send("wheel", { ...values, steps });
    }, 2);
    this.resize = newestOnly(() => {
      const { width, height } = this.$refs.area?.getBoundingClientRect() ?? {};
      if (!width || !height) return null;
      const scale = Math.min(devicePixelRatio, 8, 8192 / Math.max(width, height));
      this.size = { width: Math.round(width * scale), height: Math.round(height * scale) };
      return this.request("resize", { ...this.size, scale });
    });
  },
  mounted() {
    canvases.set(this.areaName, this.$refs.canvas);
    this.observer = new ResizeObserver(() => this.resize());
    this.observer.observe(this.$refs.area);
    addEventListener("resize", this.resize); // a change of pixel density alone does not reach the observer
    addEventListener("keydown", this.hideTip); // a key may change what lies under the pointer
  },
  beforeUnmount() {
    if (canvases.get(this.areaName) === this.$refs.canvas) canvases.delete(this.areaName);
    this.observer.disconnect();
    removeEventListener("resize", this.resize);
    removeEventListener("keydown", this.hideTip);
  },
  methods: {
    request(name, values = {}) {
      return ask(name, { tab: this.view.tab, panel: this.panel.name, ...values });
    },
    send(kind, values) {
      return this.request("input", { kind, ...values });
    },
    at(event) {
      const box = this.$refs.area.getBoundingClientRect();
      this.pointer = [event.clientX, event.clientY];
      return { x: (event.clientX - box.x) / box.width, y: (event.clientY - box.y) / box.height, ...modifiers(event) };
    },
    hideTip() {
      this.tip = null;
    },
    placeTip() {
      const tip = this.$refs.tip?.getBoundingClientRect();
      if (!tip) return;
      const [x, y] = this.pointer;
      const left = x + 16 + tip.width > innerWidth ? x - 12 - tip.width : x + 16;
      const top = y + 16 + tip.height > innerHeight ? y - 12 - tip.height : y + 16;
      this.tipStyle = { left: `${Math.max(0, left)}px`, top: `${Math.max(0, top)}px` };
    },
    enter() {
      this.inside = true;
      target.panel = this.panel.name;
      // Another browser may have sized the shared view; the one in use takes it back.
      const { width, height } = this.$refs.canvas;
      if (this.drawn && (width !== this.size?.width || height !== this.size?.height)) this.resize();
    },
    leave() {
      Object.assign(this, { inside: false, tip: null });
      this.move.flush();
      this.send("leave");
    },
    press(event) {
      if (event.button > 2) return;
      this.$refs.area.setPointerCapture(event.pointerId);
      if (event.pointerType === "touch") this.fingers.set(event.pointerId, event);
      if (this.fingers.size > 1) return this.endDrag([...this.fingers.values()][0], "cancel");
      Object.assign(this, { pressed: true, tip: null });
      this.move.flush();
      this.send("press", { ...this.at(event), button: BUTTONS[event.button] });
    },
    pointerMoved(event) {
      const before = this.fingers.get(event.pointerId);
      if (before) this.fingers.set(event.pointerId, event);
      if (before && this.fingers.size === 2) this.pinch(before, event);
      else if (!before || this.pressed) this.move(this.at(event));
    },
    pinch(before, after) {
      const other = [...this.fingers.values()].find((finger) => finger !== after);
      const apart = (finger) => Math.max(1, Math.hypot(finger.clientX - other.clientX, finger.clientY - other.clientY));
      this.steps += Math.log(apart(after) / apart(before)) / ZOOM_PER_STEP;
      const between = { clientX: (after.clientX + other.clientX) / 2, clientY: (after.clientY + other.clientY) / 2 };
      this.turn(this.at(new MouseEvent("wheel", { ...between, ctrlKey: true })));
    },
    pointAtRow(position, event) {
      this.inside = true;
      target.panel = this.panel.name;
      this.pointer = [event.clientX, event.clientY];
      this.move({ position });
    },
    release(event) {
      this.fingers.delete(event.pointerId);
      this.endDrag(event, event.type === "pointercancel" ? "cancel" : "release");
    },
    endDrag(event, kind) {
      if (!this.pressed) return;
      this.pressed = false;
      this.move.flush();
      this.send(kind, this.at(event));
    },
    wheel(event) {
      // With Shift held, some browsers report the wheel as sideways.
      const turned = (event.deltaY || event.deltaX) / [100, 3, 1][event.deltaMode];
      // A pinch on a trackpad comes as small turns with Ctrl.
      const pinched = event.ctrlKey && Math.abs(turned) < 0.5;
      this.steps -= pinched ? turned / ZOOM_PER_STEP : turned;
      this.tip = null;
      this.turn(this.at(event));
    },
    toolPlace({ box }) {
      const [left, top, width, height] = box.map((length) => `${length}px`);
      return { left, top, width, height };
    },
    focus() {
      target.panel = this.panel.name;
    },
  },
  template: `
    <div class="panel" :style="place" :data-panel="panel.name" @focusin="focus">
      <div ref="area" class="area" :class="{ drawn }" :tabindex="overlay?.table ? null : 0" role="img" :aria-label="[panel.title, overlay?.says].filter(Boolean).join(': ')"
        @pointerenter="enter" @pointerleave="leave" @pointerdown="press" @pointerup="release" @pointercancel="release"
        @pointermove="pointerMoved" @wheel.prevent="wheel" @contextmenu.prevent>
        <canvas ref="canvas" @load="drawn = true" />
      </div>
      <button v-for="tool in overlay?.tools" class="on-panel" :style="toolPlace(tool)" :aria-pressed="tool.pressed" :title="tool.help"
        @click="request('tool', { label: tool.label })">{{ tool.label }}</button>
      <div class="corner">
        <template v-if="overlay?.table">
          <button class="mini" :aria-label="'Filter ' + panel.title" title="Filter" :aria-pressed="Boolean(filtering || overlay.table.filter)"
            :disabled="!overlay.table.total" @click="filtering || overlay.table.filter ? $refs.table.unfilter() : (filtering = true)"><icon name="filter" /></button>
          <button class="mini" :aria-label="'Copy ' + panel.title" title="Copy all rows (Ctrl+C copies the selected ones)"
            :disabled="!overlay.table.length" @click="$refs.table.copy(true)"><icon name="copy" /></button>
        </template>
        <button v-else class="mini" :aria-label="'Reset ' + panel.title" title="Reset (r)" :disabled="!overlay?.resets" @click="request('reset')"><icon name="reset" /></button>
        <button v-if="view.maximised || view.panels.length > 1" class="mini"
          :aria-label="(view.maximised ? 'Restore ' : 'Maximise ') + panel.title" :title="view.maximised ? 'Restore (m)' : 'Maximise (m)'"
          @click="request('maximise')"><icon :name="view.maximised ? 'shrink' : 'grow'" /></button>
      </div>
      <data-table v-if="overlay?.table" ref="table" :table="overlay.table" :tab="view.tab" :panel="panel" :filtering="filtering"
        @point="pointAtRow" @leave="inside && leave()" @unfilter="filtering = false" />
      <div v-if="tip" ref="tip" class="tip" role="tooltip" :style="tipStyle"><div v-for="line in tip">{{ line }}</div></div>
    </div>`,
};

export const Clock = {
  props: ["clock", "tab"],
  data: () => ({ dragged: null }),
  created() {
    this.seek = newestOnly(async (step) => {
      await ask("seek", { tab: this.tab, step });
      if (this.seek.idle()) this.dragged = null;
    });
  },
  methods: { ask },
  template: `
    <div class="clock">
      <button class="tool" :aria-label="clock.playing ? 'Pause' : 'Play'" title="Play or pause (Space)" :disabled="clock.steps < 2"
        @click="ask('play', { tab, playing: !clock.playing })"><icon :name="clock.playing ? 'pause' : 'play'" /></button>
      <div class="slider" :style="{ '--from': '0%', '--to': (100 * (dragged ?? clock.step)) / Math.max(1, clock.steps - 1) + '%' }">
        <input type="range" aria-label="Time" :aria-valuetext="clock.label" min="0" :max="clock.steps - 1"
          :value="dragged ?? clock.step" @input="seek((dragged = Number($event.target.value)))" />
      </div>
      <output>{{ clock.label }}</output>
    </div>`,
};
