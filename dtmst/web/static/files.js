// The bytes of a user's file.

/** A browser reads a chosen file from the disk each time, and fails once it is renamed or changed. */
export async function copyOf(file) {
  const bytes = await new Response(file.stream()).blob().catch(() => {
    throw new Error(`${file.name} is a folder, or a file that the browser may not read`);
  });
  return new File([bytes], file.name);
}

/** FNV-1a. The browser's own digests need HTTPS, and a file in one piece. */
export async function digestOf(file) {
  const reader = file.stream().getReader();
  let hash = 0x811c9dc5;
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const bytes = part.value;
    for (let n = 0; n < bytes.length; n++) hash = Math.imul(hash ^ bytes[n], 0x01000193);
  }
  return `${file.size}-${hash >>> 0}`;
}

export async function base64Of(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}
