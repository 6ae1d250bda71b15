// @ts-check
// Runs parquet-wasm on a thread of its own. It is JavaScript so that Node can start it from the sources too.
import { closeSync, openSync, readSync } from 'node:fs';
import { parentPort } from 'node:worker_threads';
import { ParquetFile } from 'parquet-wasm';

/** @import { DecoderRequest, Ending } from './decoder.js' */

/** @type {number | undefined} */
let descriptor;
/** @type {ParquetFile} */
let file;
/** @type {ReadableStreamDefaultReader<import('parquet-wasm').RecordBatch> | undefined} */
let batches;

// A panic prints its cause here, and then traps with a message that says nothing.
console.error = (message) => parentPort?.postMessage({ error: String(message).split('\n')[1] ?? String(message) });

/**
 * As much of a Blob as the library uses. Node's own file Blob is wrong beyond 4 GiB.
 * @param {number} fd
 * @param {Ending} ending
 */
function blobOf(fd, ending) {
  const size = ending.start + ending.bytes.length;
  /** @type {(start: number, end: number) => ArrayBuffer} */
  const read = (start, end) => {
    if (!(start >= 0 && start <= end && end <= size)) throw new Error('a column lies beyond the end of the file');
    const bytes = new Uint8Array(end - start);
    const stored = Math.max(0, Math.min(end, ending.start) - start);
    if (end > ending.start) bytes.set(ending.bytes.subarray(start + stored - ending.start, end - ending.start), stored);
    for (let filled = 0; filled < stored;) {
      const count = readSync(fd, bytes, filled, stored - filled, start + filled);
      if (count === 0) throw new Error('the file was cut short while it was read');
      filled += count;
    }
    return bytes.buffer;
  };
  /** @type {(start: number, end: number) => unknown} */
  const slice = (start, end) => ({ arrayBuffer: async () => read(start, end) });
  return /** @type {Blob} */ ({ size, slice });
}

/**
 * @param {DecoderRequest} request
 * @returns {Promise<Uint8Array | undefined>}
 */
async function answer(request) {
  if (request.kind === 'open') {
    descriptor = openSync(request.path, 'r');
    file = await ParquetFile.fromFile(blobOf(descriptor, request.ending));
    return file.schema().intoIPCStream();
  }
  if (request.kind === 'next') return (await batches?.read())?.value?.intoIPCStream();
  await batches?.cancel();
  batches = request.kind === 'scan' ? (await file.stream(request.options)).getReader() : undefined;
  if (request.kind === 'close' && descriptor !== undefined) {
    file.free();
    closeSync(descriptor);
  }
  return undefined;
}

let queue = Promise.resolve();
parentPort?.on('message', (request) => {
  queue = queue
    .then(() => answer(request))
    .then(
      (bytes) => parentPort?.postMessage({ bytes }, bytes ? [/** @type {ArrayBuffer} */ (bytes.buffer)] : []),
      (error) => parentPort?.postMessage({ error: String(error?.message ?? error) }),
    );
});
