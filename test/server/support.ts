import { request as httpRequest } from 'node:http';
import { tableFromIPC, tableToIPC } from 'apache-arrow';
import { Batch } from 'orcastream';
import { serve } from 'orcastream/server';
import { expect, onTestFinished } from 'vitest';
import { FrameDecoder, MEDIA } from '../../src/protocol/index.js';
import { open as openOrca } from '../support/runtime.js';

export const ORCA = '/v1/catalogs/orca';
export const TABLE = `${ORCA}/tables/t`;

/** A server on a runtime with the catalog `orca` and its table `t`. */
export async function start({ schema = { n: 'INT' }, tableOptions, runtimeOptions, ...options } = {}) {
  const { runtime, orca, clock } = await openOrca(runtimeOptions);
  const table = await orca.createOrcaStreamTable('t', schema, tableOptions);
  const server = await serve(runtime, { port: 0, ...options });
  const close = async () => {
    await server.close();
    await runtime.close();
  };
  onTestFinished(close);
  return { runtime, orca, clock, table, server, close, ...clientOf(server.url) };
}

/** Sends with node:http, which unlike fetch allows any header. */
export function open(url, method, { headers, body, ...options } = {}) {
  return new Promise((resolve, reject) => {
    httpRequest(url, { method, headers, ...options }, resolve)
      .on('error', reject)
      .end(body);
  });
}

export function clientOf(url) {
  async function call(method, path, given, headers = {}) {
    const isRaw = given === undefined || typeof given === 'string' || given instanceof Uint8Array;
    const response = await open(url + path, method, {
      body: isRaw ? given : JSON.stringify(given),
      headers: { ...(!isRaw && { 'content-type': MEDIA.json }), ...headers },
    });
    const bytes = Buffer.concat(await response.toArray());
    const isJson = response.headers['content-type'] === MEDIA.json && bytes.length > 0;
    const body = isJson ? JSON.parse(bytes.toString()) : bytes.toString();
    return { status: response.statusCode, headers: response.headers, body, bytes };
  }

  /** Reads with fetch, as a browser does. `next` gives a frame, whose rows are in JSON whatever the form. */
  async function subscribe(options = {}, { form = 'json', table = TABLE } = {}) {
    const response = await fetch(`${url}${table}/subscribe`, {
      method: 'POST',
      headers: { 'content-type': MEDIA.json, accept: form === 'arrow' ? MEDIA.frames : MEDIA.jsonLines },
      body: JSON.stringify(options),
    });
    if (!response.ok) throw Object.assign(new Error(), await response.json(), { status: response.status });
    const [reader, decoder, frames] = [response.body.getReader(), new FrameDecoder(form), []];
    const cancel = () => reader.cancel().catch(() => {});
    onTestFinished(cancel);
    async function next() {
      while (frames.length === 0) {
        const { done, value } = await reader.read();
        if (done) return undefined;
        frames.push(...decoder.push(value));
      }
      const { arrow, ...frame } = frames.shift();
      return arrow ? { ...frame, rows: rowsOfArrow(arrow) } : frame;
    }
    /** The rows up to that offset. */
    async function until(offset) {
      const rows = [];
      for (let frame; (frame = await next());) {
        rows.push(...(frame.rows ?? []));
        if (frame.nextOffset >= offset) break;
      }
      return rows;
    }
    return { start: await next(), next, until, cancel };
  }

  const append = (body, headers) => call('POST', `${TABLE}/rows`, body, headers);
  const metric = async (name) =>
    Number(new RegExp(`^orcastream_${name} (.*)$`, 'm').exec((await call('GET', '/metrics')).body)[1]);
  return { call, subscribe, append, metric };
}

export const rowsOfArrow = (bytes) => Batch.fromArrow(tableFromIPC(bytes)).toJSON();

export const refusal = (status, code, message) => ({
  status,
  body: { code, ...(message && { message: expect.stringMatching(message) }) },
});

export const as = (format) => ({ 'content-type': MEDIA[format] });
export const ipc = (batch) => tableToIPC(batch.toArrow());

/** For `expect.poll`, where no event tells a client that the server has got somewhere. */
export const SOON = { interval: 5, timeout: 30_000 };
