/**
 * Stores large state without holding up the event loop. Big typed arrays are written from their own memory, and long
 * lists are serialized a slice at a time. What is left goes into one small frame, which says where those belong.
 */
import { DefaultDeserializer, serialize } from 'node:v8';
import { BadFrame, bytesOf, checkVersion, firstFrame, FORMAT_VERSION, FrameReader, frameOf } from './frames.js';

const LARGE_BYTES = 1 << 16;
const CHUNK_BYTES = 1 << 21;
const CHUNK_ITEMS = 8192;

const VIEWS = {
  Int8Array,
  Uint8Array,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  BigInt64Array,
  BigUint64Array,
};
const TYPED_ARRAYS = { ...VIEWS, Float32Array, Float64Array };

type Path = readonly string[];
type Large = unknown[] | InstanceType<(typeof TYPED_ARRAYS)[keyof typeof TYPED_ARRAYS]>;

interface PartNote {
  readonly type: keyof typeof TYPED_ARRAYS | 'Array';
  readonly length: number;
  readonly paths: Path[];
}

/** The frames of a file that holds `header`, for a quick look, and `state`, which must not change meanwhile. */
// eslint-disable-next-line @typescript-eslint/require-await -- the writer waits for the disk between frames
export async function* stateFrames(header: object, state: unknown): AsyncGenerator<Uint8Array[]> {
  const parts = new Map<Large, PartNote>();
  const rest = withoutLarge({ state }, [], parts, new Map());
  yield frameOf({ format: FORMAT_VERSION, ...header });
  yield frameOf([...parts.values()], [serialize(rest)]);
  for (const [part, { length }] of parts) {
    const bytes = Array.isArray(part) ? undefined : bytesOf(part);
    for (let start = 0; start < (bytes?.length ?? length); start += bytes ? CHUNK_BYTES : CHUNK_ITEMS) {
      const end = Math.min(length, start + CHUNK_ITEMS);
      yield frameOf(start, [bytes?.subarray(start, start + CHUNK_BYTES) ?? serialize(part.slice(start, end))]);
    }
  }
}

function withoutLarge(value: unknown, path: Path, parts: Map<Large, PartNote>, seen: Map<object, unknown>): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const type = value.constructor?.name as PartNote['type'];
  const isList = Array.isArray(value);
  if (isList ? value.length > CHUNK_ITEMS : isLargeView(value, type)) {
    const part = value as Large;
    if (!parts.has(part)) parts.set(part, { type: isList ? 'Array' : type, length: part.length, paths: [] });
    parts.get(part)!.paths.push(path);
    return null;
  }
  if (!isList && Object.getPrototypeOf(value) !== Object.prototype) return value;
  if (seen.has(value)) return seen.get(value);
  // Spreading keeps a key named "__proto__" an own key, to which assignment then stores like any other.
  const copy = (isList ? [...(value as unknown[])] : { ...value }) as Record<string, unknown>;
  seen.set(value, copy);
  for (const [key, item] of Object.entries(copy)) {
    if (typeof item === 'object') copy[key] = withoutLarge(item, [...path, key], parts, seen);
  }
  return copy;
}

function isLargeView(value: object, type: string): boolean {
  return ArrayBuffer.isView(value) && Object.hasOwn(TYPED_ARRAYS, type) && value.byteLength > LARGE_BYTES;
}

export function readStateHeader<Header>(path: string): Header {
  const { note } = firstFrame<Header & { format: number }>(path);
  checkVersion(path, note.format);
  return note;
}

/** With `content`, the path only names it in errors. */
export function readState<State>(path: string, content?: Buffer): State {
  const reader = new FrameReader(path, content?.length, content);
  const next = <Note>(): { note: Note; body: Buffer } => {
    const frame = reader.next<Note>();
    if (!frame) throw new BadFrame(path, reader.position);
    return frame;
  };
  checkVersion(path, next<{ format: number }>().note.format);
  const { note: parts, body } = next<PartNote[]>();
  const root = deserialize<{ state: State }>(body);
  for (const { type, length, paths } of parts) {
    const part = type === 'Array' ? [] : new TYPED_ARRAYS[type](length);
    if (Array.isArray(part)) while (part.length < length) (part as unknown[]).push(...deserialize<[]>(next().body));
    else for (let at = 0; at < part.byteLength; at += CHUNK_BYTES) bytesOf(part).set(next().body, at);
    for (const keys of paths) {
      const holder = keys.slice(0, -1).reduce((object, key) => object[key] as never, root as Record<string, unknown>);
      holder[keys[keys.length - 1]] = part;
    }
  }
  return root.state;
}

/** As `v8.deserialize`, but each typed array owns its memory instead of being a view of the input. */
export function deserialize<T>(bytes: Uint8Array): T {
  const deserializer = new DefaultDeserializer(bytes) as DefaultDeserializer & { _readHostObject(): Uint8Array };
  const readView = deserializer._readHostObject.bind(deserializer);
  deserializer._readHostObject = () => {
    const view = readView();
    return Buffer.isBuffer(view) ? Buffer.from(view) : view instanceof DataView ? view : view.slice();
  };
  deserializer.readHeader();
  return deserializer.readValue() as T;
}
