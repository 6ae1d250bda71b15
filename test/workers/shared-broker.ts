// One broker for all the tests that do not kill theirs.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { makeCertificate } from '../services/certificate.js';
import { startSecureKafka } from '../services/secure-kafka.js';

export default async function start({ provide }) {
  const dir = mkdtempSync(join(tmpdir(), 'orcastream-'));
  const { key, cert, certFile } = makeCertificate(dir);
  const broker = await startSecureKafka(dir, { key, cert });
  provide('broker', { address: broker.address, secureAddress: broker.addresses.SASL_SSL, cert, certFile });
  return () => broker.stop().then(() => rmSync(dir, { recursive: true }));
}
