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

export const WITH_OCLIF: BuildOptions = {
  // Oclif loads TypeScript only to compile a plugin, which is turned off, and a plugin may be an ES module.
  external: ['typescript'],
  supported: {},
  plugins: [seldomUsed],
  // The command has checked Node's version already.
  define: { 'process.env.OCLIF_DISABLE_ENGINE_WARNING': '"true"' },
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: 'none',
};

export function patchOclif(file: string): void {
  writeFileSync('dist/import.js', 'module.exports = (url) => import(url);\n');
  const text = readFileSync(file, 'utf8')
    // `import()` does not work in code that comes from bytecode, so an ordinary file does it.
    .replaceAll('await import(', 'await require("./import.js")(')
    // Setting up a collator to sort the commands' names would take a tenth of a command.
    .replaceAll('a.id.localeCompare(b.id)', '(a.id<b.id?-1:1)');
  writeFileSync(file, text);
}
