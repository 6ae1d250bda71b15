import { OrcaError } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import type { ChangePolicy } from '../../graph/checkpoint-config.js';
import type { ServeOptions } from '../../server.js';
import { fileOfFlag, tokenOf } from '../secrets.js';
import type { LogFlags } from './log.js';

export interface RunFlags
  extends LogFlags, Pick<ServeOptions, 'port' | 'host' | 'allowedHosts' | 'allowedOrigins' | 'backupDir'> {
  readonly dir?: string;
  readonly watch?: boolean;
  readonly onChange?: ChangePolicy;
  readonly exitOnFailure?: boolean;
  /** Undefined serves unless the pipeline ends by itself. */
  readonly server?: boolean;
  readonly token?: string;
  readonly tokenFile?: string;
  readonly readToken?: string;
  readonly readTokenFile?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly limit?: ServeOptions['limits'];
}

export function serveOptions(flags: RunFlags, env: NodeJS.ProcessEnv): ServeOptions {
  const { port, host, allowedHosts, allowedOrigins, backupDir, tlsCert, tlsKey } = flags;
  requireOption((tlsCert === undefined) === (tlsKey === undefined), 'give --tls-cert and --tls-key together');
  requireOption(
    backupDir === undefined || flags.dir !== undefined,
    '--backup-dir needs --dir, since memory is not backed up',
  );
  const write = tokenOf('--token', flags.token, flags.tokenFile, env.ORCASTREAM_TOKEN);
  const read = tokenOf('--read-token', flags.readToken, flags.readTokenFile, env.ORCASTREAM_READ_TOKEN);
  return {
    ...{ port, host, allowedHosts, allowedOrigins, backupDir, limits: flags.limit },
    tokens: (read ?? write) ? { ...(read && { read }), ...(write && { write }) } : undefined,
    tls:
      tlsCert === undefined
        ? undefined
        : { cert: fileOfFlag('--tls-cert', tlsCert), key: fileOfFlag('--tls-key', tlsKey!) },
  };
}

const FLAG_WORDS: readonly (readonly [RegExp, string])[] = [
  [/Submit it with \{ onChange: '(\w+)' \}(.*)\{ onChange: '(\w+)' \}/, 'Run with --on-change $1$2--on-change $3'],
  [/Close that runtime, or use another dir/, 'Stop that process, or use another --dir'],
  [/^serve: /, ''],
  [/Give it a token/, 'Give it --token-file or ORCASTREAM_TOKEN'],
  [/(port \d+ is in use. Choose another)$/, '$1 with --port'],
  [/^option (port|host)\b/, '--$1'],
];

/** The library's messages name options as a program sets them. */
export function withFlagWords(error: unknown): unknown {
  if (!(error instanceof OrcaError)) return error;
  return new OrcaError(
    error.code,
    FLAG_WORDS.reduce((text, [words, flag]) => text.replace(words, flag), error.message),
  );
}
