const POLYNOMIAL = 0x82f63b78;

/** Eight tables of 256, so that eight bytes are taken at a time. */
const TABLES = new Int32Array(8 * 256);
for (let i = 0; i < TABLES.length; i++) {
  let crc = i < 256 ? i : TABLES[i - 256];
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? POLYNOMIAL : 0);
  TABLES[i] = crc;
}

/** The checksum of a record batch. Every byte that is read or written passes through it, and Node has only CRC-32. */
export function crc32c(bytes: Buffer): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const { length } = bytes;
  let [crc, at] = [-1, 0];
  for (; at + 8 <= length; at += 8) {
    crc = spread(crc ^ view.getInt32(at, true), 1024) ^ spread(view.getInt32(at + 4, true), 0);
  }
  for (; at < length; at++) crc = TABLES[(crc ^ bytes[at]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

function spread(word: number, base: number): number {
  const low = TABLES[base + 768 + (word & 255)] ^ TABLES[base + 512 + ((word >>> 8) & 255)];
  return low ^ TABLES[base + 256 + ((word >>> 16) & 255)] ^ TABLES[base + (word >>> 24)];
}
