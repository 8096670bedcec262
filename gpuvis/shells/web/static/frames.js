// Frames, from the socket to their canvases. An <img> would take them through the browser's loader, which is slower than drawing them.

/** The canvas of each area, which is "tab:panel". */
export const canvases = new Map();

async function decode(content, type) {
  // This decoder needs no Blob, and so no trip to another process. It exists only under TLS or on this machine.
  if (type === "image/jpeg" && window.ImageDecoder) {
    const decoder = new ImageDecoder({ data: content, type });
    const { image } = await decoder.decode();
    decoder.close();
    return image;
  }
  return createImageBitmap(new Blob([content], { type }));
}

export async function show({ name, meta, content }) {
  const picture = await decode(content, meta.type);
  const canvas = canvases.get(name);
  if (canvas && !(canvas.frameNumber > meta.number)) {
    if (canvas.width !== meta.w || canvas.height !== meta.h) Object.assign(canvas, { width: meta.w, height: meta.h });
    canvas.getContext("2d", { alpha: false }).drawImage(picture, 0, 0);
    canvas.frameNumber = meta.number;
    canvas.dispatchEvent(new Event("load"));
  }
  picture.close();
}
