import js from '@eslint/js';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import { importX } from 'eslint-plugin-import-x';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Each folder of src/, with the other folders that it may import. */
const LAYERS = {
  base: [],
  data: ['base'],
  kernel: ['base', 'data'],
  signal: ['base', 'data'],
  formula: ['base', 'data', 'kernel', 'signal'],
  scoring: ['base', 'data'],
  engines: ['base', 'data', 'scoring', 'kernel', 'formula'],
  connector: ['base', 'data'],
  storage: ['base', 'data'],
  catalog: ['base', 'data', 'storage'],
  partitioned: ['base', 'data', 'storage', 'catalog', 'formats'],
  sql: ['base', 'data', 'storage', 'catalog', 'partitioned', 'formats'],
  graph: ['base', 'data', 'scoring', 'formula', 'engines', 'connector', 'storage', 'catalog', 'partitioned', 'sql'],
  runtime: [
    'base',
    'data',
    'scoring',
    'formula',
    'engines',
    'connector',
    'storage',
    'catalog',
    'partitioned',
    'sql',
    'graph',
  ],
  formats: ['base', 'data'],
  brokers: ['base', 'formats'],
  sources: ['base', 'data', 'connector', 'formats', 'brokers'],
  sinks: ['base', 'data', 'connector', 'storage', 'formats', 'brokers'],
  time: ['base', 'data', 'kernel', 'formula', 'sources'],
  history: ['base', 'data', 'connector', 'storage', 'catalog', 'partitioned', 'graph', 'runtime', 'formats', 'sources'],
  ml: ['base', 'data', 'scoring', 'formats', 'sinks'],
  protocol: ['base', 'data'],
  // Of the last three it takes only types. A test bundles its client.ts for a browser.
  cep: ['base', 'data', 'kernel', 'formula', 'engines', 'catalog', 'graph', 'runtime', 'protocol', 'client'],
  server: [
    'base',
    'data',
    'scoring',
    'storage',
    'catalog',
    'partitioned',
    'sql',
    'history',
    'sources',
    'graph',
    'runtime',
    'formats',
    'protocol',
  ],
  cluster: [
    'base',
    'data',
    'formula',
    'engines',
    'connector',
    'storage',
    'catalog',
    'graph',
    'runtime',
    'formats',
    'brokers',
    'sources',
    'sinks',
    'protocol',
    'server',
  ],
  contract: ['base', 'data', 'connector'],
  // From scoring on it takes types, names and the folding of a changelog. A test bundles it for a browser.
  client: [
    'base',
    'data',
    'protocol',
    'sql/options.ts',
    'sql/params.ts',
    'formats/arrow/write.ts',
    'scoring',
    'partitioned',
    'history',
    'catalog',
    'graph',
    'runtime',
  ],
  cli: [
    'base',
    'data',
    'storage',
    'catalog',
    'graph',
    'runtime',
    'formats',
    'sources',
    'protocol',
    'client',
    'server',
    'cluster',
    'cluster.ts',
    'server.ts',
    'client.ts',
    'index.ts',
    'files.ts',
    'history.ts',
  ],
};

const zones = Object.entries(LAYERS).map(([folder, allowed]) => ({
  target: `./src/${folder}`,
  from: './src',
  except: [folder, ...allowed].map((name) => `./${name}`),
  message: `src/${folder} may import only: ${allowed.join(', ') || 'itself'}.`,
}));

export default defineConfig(
  { ignores: ['build', 'dist', 'coverage'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['src/**/*.ts', 'examples/**/*.ts', 'bench/**/*.ts', 'web/**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/consistent-type-imports': ['error', { fixStyle: 'inline-type-imports' }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      'import-x/no-restricted-paths': ['error', { basePath: import.meta.dirname, zones }],
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'no-console': 'error',
    },
  },
  {
    // An engine calls a handler on its monitor, so a method is passed unbound.
    files: ['bench/cep.ts', 'examples/{order-timeout,request-response}.ts'],
    rules: { '@typescript-eslint/unbound-method': 'off' },
  },
  {
    files: ['src/{kernel,formula,engines}/**/*.ts'],
    rules: {
      'no-restricted-globals': ['error', 'setTimeout', 'setInterval', 'performance'],
      'no-restricted-properties': ['error', { object: 'Date', property: 'now', message: 'Engines are told the time.' }],
    },
  },
);
