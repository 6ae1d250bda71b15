/** Text and bytes, by Node's `Buffer` where there is one. The client also runs in browsers, which have none. */
const NodeBuffer = (globalThis as { Buffer?: typeof Buffer }).Buffer;

const encoder = new TextEncoder();
const strictDecoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export function byteLength(part: string | Uint8Array): number {
  if (typeof part !== 'string') return part.length;
  return NodeBuffer ? NodeBuffer.byteLength(part) : encoder.encode(part).length;
}

/** Text is written as UTF-8. `offsets` has the start of each part, and then the end of the last. */
export function joinBytes(parts: readonly (string | Uint8Array)[], offsets: Int32Array): Uint8Array {
  const bytes = new Uint8Array(offsets[parts.length]);
  const buffer = NodeBuffer?.from(bytes.buffer);
  parts.forEach((part, i) => {
    if (typeof part !== 'string') bytes.set(part, offsets[i]);
    else if (buffer) buffer.write(part, offsets[i]);
    else encoder.encodeInto(part, bytes.subarray(offsets[i]));
  });
  return bytes;
}

/** The same memory, in the form that `decodeText` reads fastest. */
export function forDecoding(bytes: Uint8Array): Uint8Array {
  return NodeBuffer?.from(bytes.buffer, bytes.byteOffset, bytes.length) ?? bytes;
}

/** Undefined when the bytes are not UTF-8. */
export function decodeText(bytes: Uint8Array, start: number, end: number): string | undefined {
  const lenient = NodeBuffer?.isBuffer(bytes) ? bytes.toString('utf8', start, end) : undefined;
  if (lenient !== undefined && !lenient.includes('\uFFFD')) return lenient;
  try {
    return strictDecoder.decode(bytes.subarray(start, end));
  } catch {
    return undefined;
  }
}

export function toBase64(bytes: Uint8Array): string {
  if (NodeBuffer) return NodeBuffer.from(bytes).toString('base64');
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
}
