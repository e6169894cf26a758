// What it takes to put oclif into a bundle.
import type { BuildOptions, Plugin } from 'esbuild';
import { readFileSync, writeFileSync } from 'node:fs';

/** A third of oclif's weight, for which an ordinary command has no use. Each loads from node_modules at its first use. */
const seldomUsed: Plugin = {
  name: 'seldom-used',
  setup(bundler) {
    const filter = /^(cli-spinners|ejs|lilconfig|minimatch|semver|tinyglobby)$/;
    bundler.onResolve({ filter }, ({ path }) => ({ path, namespace: 'late' }));
    bundler.onResolve({ filter: /./, namespace: 'late' }, ({ path }) => ({ path, external: true }));
    bundler.onLoad({ filter, namespace: 'late' }, ({ path }) => ({
      contents: `const real = () => require('node:module').createRequire(require.resolve('@oclif/core'))('${path}');
        module.exports = new Proxy({}, { get: (_, name) => (name === '__esModule' ? undefined : real()[name]) });`,
    }));
  },
};

/** Oclif reads a few small files as it starts. Starting Node's thread pool would take longer than reading them. */
const WITHOUT_THREADS = `readFile: async (...args) => require('node:fs').readFileSync(...args),
  stat: async (...args) => require('node:fs').statSync(...args)`;

/** Node's own modules that are slow to load, and that few commands call. Each loads at its first use. */
const lateBuiltIns: Plugin = {
  name: 'late-built-ins',
  setup(bundler) {
    const filter = /^node:(fs\/promises|perf_hooks|readline|timers\/promises|v8)$/;
    bundler.onResolve({ filter }, ({ path, namespace }) =>
      namespace === 'built-in' ? { path, external: true } : { path, namespace: 'built-in' },
    );
    // The proxy is the prototype, because an import keeps that and copies all other properties.
    bundler.onLoad({ filter, namespace: 'built-in' }, ({ path }) => ({
      contents: `module.exports = {
        __proto__: new Proxy({}, { get: (_, name) => (name === '__esModule' ? undefined : require('${path}')[name]) }),
        ${path === 'node:fs/promises' ? WITHOUT_THREADS : ''}
      };`,
    }));
  },
};

export const WITH_OCLIF: BuildOptions = {
  // Oclif loads TypeScript only to compile a plugin, which is turned off, and a plugin may be an ES module.
  external: ['typescript'],
  supported: {},
  plugins: [seldomUsed, lateBuiltIns],
  // The command has checked Node's version already.
  define: { 'process.env.OCLIF_DISABLE_ENGINE_WARNING': '"true"' },
  // Its source is read, hashed and copied at each command.
  minify: true,
  legalComments: 'none',
};

const PATCHES: [RegExp, string][] = [
  // `import()` does not work in code that comes from bytecode, so an ordinary file does it.
  [/await import\(/g, 'await require("./import.js")('],
  // Setting up a collator to sort the commands' names would take a tenth of a command.
  [/([\w$]+)\.id\.localeCompare\(([\w$]+)\.id\)/g, '($1.id<$2.id?-1:1)'],
  // One character outside ASCII, in a pattern for terminal codes, would make V8 keep the whole source in two bytes each.
  [/\x9b/g, '\\x9b'],
];

export function patchOclif(file: string): void {
  writeFileSync('dist/import.js', 'module.exports = (url) => import(url);\n');
  let text = readFileSync(file, 'utf8');
  for (const [pattern, replacement] of PATCHES) {
    if (!text.match(pattern)) throw new Error(`oclif no longer has ${pattern}, which ${__filename} replaces`);
    text = text.replace(pattern, replacement);
  }
  writeFileSync(file, text);
}
