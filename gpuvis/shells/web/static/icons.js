const PATHS = {
  close: "M6 6l12 12M18 6L6 18",
  plus: "M12 5v14M5 12h14",
  undo: "M9 5L4 10l5 5M4 10h10a5 5 0 010 10h-3",
  redo: "M15 5l5 5-5 5M20 10H10a5 5 0 000 10h3",
  grow: "M14 4h6v6M20 4l-6 6M10 20H4v-6M4 20l6-6",
  shrink: "M20 10h-6V4M14 10l6-6M4 14h6v6M10 14l-6 6",
  reset: "M4 5v5h5M4.6 10A8 8 0 1112 20a8 8 0 01-6.9-4",
  play: "M8 5l11 7-11 7z",
  pause: "M8 5v14M16 5v14",
  down: "M6 9l6 6 6-6",
  up: "M6 15l6-6 6 6",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  upload: "M12 16V5M7 9l5-5 5 5M5 20h14",
  save: "M7 4h10v17l-5-4-5 4z",
  send: "M4 12h15M13 6l6 6-6 6",
  note: "M12 3a9 9 0 100 18 9 9 0 000-18M12 11v6M12 7.5v.5",
  help: "M12 3a9 9 0 100 18 9 9 0 000-18M9.3 9.5a2.7 2.7 0 114.2 2.2c-1 .7-1.5 1.1-1.5 2.3M12 17v.3",
  theme: "M20 14.5A8.5 8.5 0 019.5 4 8.5 8.5 0 1020 14.5z",
  folder: "M3 6h6l2 2.5h10V19H3z",
  file: "M6 3h8l4 4v14H6zM14 3v4h4",
  sidebar: "M4 5h16v14H4zM10 5v14",
};

export const Icon = {
  props: ["name"],
  data: () => ({ PATHS }),
  template: `<svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path :d="PATHS[name]" /></svg>`,
};
