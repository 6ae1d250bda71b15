/** The encodings of the WebAssembly binary format. */

export function unsigned(value: number): number[] {
  const bytes: number[] = [];
  for (let rest = value; ; rest = Math.floor(rest / 128)) {
    if (rest < 128) return [...bytes, rest];
    bytes.push((rest % 128) | 0x80);
  }
}

export function signed(value: bigint): number[] {
  const bytes: number[] = [];
  for (let rest = value; ; rest >>= 7n) {
    const low = Number(rest & 0x7fn);
    if (rest >= -64n && rest < 64n) return [...bytes, low];
    bytes.push(low | 0x80);
  }
}

export function float64(value: number): number[] {
  return [...new Uint8Array(Float64Array.of(value).buffer)];
}

export function name(text: string): number[] {
  return sized([...Buffer.from(text)]);
}

export function sized(bytes: number[]): number[] {
  return unsigned(bytes.length).concat(bytes);
}

export function list(items: number[][]): number[] {
  return unsigned(items.length).concat(items.flat());
}
