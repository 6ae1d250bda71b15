import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startKafka } from '../../scripts/services/kafka.js';

export const [username, password] = ['alice', 'correct-horse-battery'];

/** An unsigned token, which the broker below accepts. */
export async function token() {
  const part = (claims) => Buffer.from(JSON.stringify(claims)).toString('base64url');
  const now = Math.floor(Date.now() / 1000);
  return `${part({ alg: 'none' })}.${part({ sub: username, iat: now - 60, exp: now + 3600 })}.`;
}

/** A broker with listeners for TLS and SASL. The certificate is one that `makeCertificate` has made in `dir`. */
export function startSecureKafka(dir, { key, cert }) {
  const [keystore, truststore] = [join(dir, 'keystore.pem'), join(dir, 'cert.pem')];
  writeFileSync(keystore, key + cert);
  const login = (mechanism, module, more = '') => ({
    [`listener.name.sasl_ssl.${mechanism}.sasl.jaas.config`]: `org.apache.kafka.common.security.${module} required ${more};`,
  });
  return startKafka({
    protocols: ['SSL', 'SASL_SSL'],
    formatArgs: [256, 512].flatMap((bits) => [
      '--add-scram',
      `SCRAM-SHA-${bits}=[name=${username},password=${password}]`,
    ]),
    settings: {
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': keystore,
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.location': truststore,
      'listener.name.ssl.ssl.client.auth': 'required',
      'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
      ...login('plain', 'plain.PlainLoginModule', `user_${username}="${password}"`),
      ...login('scram-sha-256', 'scram.ScramLoginModule'),
      ...login('scram-sha-512', 'scram.ScramLoginModule'),
      ...login('oauthbearer', 'oauthbearer.OAuthBearerLoginModule', 'unsecuredLoginStringClaim_sub="broker"'),
    },
  });
}
