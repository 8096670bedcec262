// Panels: trame-rca shows the frames, and pointer events go straight to the server.
import { ask, newestOnly } from "./link.js";

const BUTTONS = ["left", "middle", "right"];

/** The panel that keys go to: the last one under the pointer or in focus. */
export const target = { panel: null };

export const modifiers = (event) => ({ shift: event.shiftKey, ctrl: event.ctrlKey || event.metaKey, alt: event.altKey });

export const Panel = {
  props: ["panel", "view"],
  data: () => ({ tip: null, tipStyle: null, pressed: false, inside: false, steps: 0, drawn: false }),
  computed: {
    place() {
      const [left, top, width, height] = this.panel.box.map((share) => `${share}%`);
      return { left, top, width, height };
    },
  },
  created() {
    this.move = newestOnly(async (values) => {
      const { value } = await this.send("move", values);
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
    this.observer = new ResizeObserver(() => this.resize());
    this.observer.observe(this.$refs.area);
    addEventListener("resize", this.resize); // a change of pixel density alone does not reach the observer
    addEventListener("keydown", this.hideTip); // a key may change what lies under the pointer
  },
  beforeUnmount() {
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
      const image = this.$refs.area.querySelector("img");
      if (this.drawn && (image.naturalWidth !== this.size.width || image.naturalHeight !== this.size.height)) this.resize();
    },
    leave() {
      Object.assign(this, { inside: false, tip: null });
      this.move.flush();
      this.send("leave");
    },
    press(event) {
      if (event.button > 2) return;
      Object.assign(this, { pressed: true, tip: null });
      this.$refs.area.setPointerCapture(event.pointerId);
      this.move.flush();
      this.send("press", { ...this.at(event), button: BUTTONS[event.button] });
    },
    release(event) {
      if (!this.pressed) return;
      this.pressed = false;
      this.move.flush();
      this.send("release", this.at(event));
    },
    wheel(event) {
      // With Shift held, some browsers report the wheel as sideways.
      this.steps -= (event.deltaY || event.deltaX) / [100, 3, 1][event.deltaMode];
      this.tip = null;
      this.turn(this.at(event));
    },
    focus() {
      target.panel = this.panel.name;
    },
  },
  template: `
    <div class="panel" :style="place" :data-panel="panel.name">
      <div ref="area" class="area" :class="{ drawn }" tabindex="0" role="img" :aria-label="panel.title" @focus="focus"
        @pointerenter="enter" @pointerleave="leave" @pointerdown="press" @pointerup="release" @pointercancel="release"
        @pointermove="move(at($event))" @wheel.prevent="wheel" @contextmenu.prevent @load.capture="drawn = true">
        <image-display-area :name="view.tab + ':' + panel.name" :pool-size="8" :image-style="{}" />
      </div>
      <div class="corner">
        <button class="mini" :aria-label="'Reset ' + panel.title" title="Reset (r)" @click="request('reset')"><icon name="reset" /></button>
        <button v-if="view.maximised || view.panels.length > 1" class="mini"
          :aria-label="(view.maximised ? 'Restore ' : 'Maximise ') + panel.title" :title="view.maximised ? 'Restore (m)' : 'Maximise (m)'"
          @click="request('maximise')"><icon :name="view.maximised ? 'shrink' : 'grow'" /></button>
      </div>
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
      <button class="tool" :aria-label="clock.playing ? 'Pause' : 'Play'" title="Play or pause (Space)"
        @click="ask('play', { tab, playing: !clock.playing })"><icon :name="clock.playing ? 'pause' : 'play'" /></button>
      <div class="slider" :style="{ '--from': '0%', '--to': (100 * (dragged ?? clock.step)) / Math.max(1, clock.steps - 1) + '%' }">
        <input type="range" aria-label="Time" :aria-valuetext="clock.label" min="0" :max="clock.steps - 1"
          :value="dragged ?? clock.step" @input="seek((dragged = Number($event.target.value)))" />
      </div>
      <output>{{ clock.label }}</output>
    </div>`,
};
