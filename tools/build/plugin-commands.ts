// Bundles @oclif/plugin-plugins, which has the `multi plugins` commands, into an oclif plugin in the CLI's dist/.
// As a dependency it would bring its own npm and yarn, which are larger than all the rest of the product. Here it
// runs the user's npm instead.
import { build, type Plugin } from 'esbuild';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

const ENTRY_POINT = require.resolve('@oclif/plugin-plugins');
const PACKAGE = join(dirname(ENTRY_POINT), '..');
const FOLDER = join('dist', 'plugin-plugins');

/** `plugins:link` runs yarn in a folder with a yarn.lock. Npm takes the versions from that file too, but rewrites it. */
const YARN = `import { readFileSync, writeFileSync } from 'node:fs';
  import { NPM } from './npm.js';
  export class Yarn extends NPM {
    install(args, options) {
      const file = options.cwd + '/yarn.lock';
      const before = readFileSync(file);
      return super.install([...args, '--no-save'], options).finally(() => writeFileSync(file, before));
    }
  }`;

function withOurLookup(file: string): string {
  const method = /^ {4}async findNpm\(\) \{$[^]*?^ {4}\}$/m;
  const text = readFileSync(file, 'utf8');
  if (!method.test(text)) throw new Error(`${file} has no findNpm method for ${__filename} to replace`);
  return `import { findNpm } from ${JSON.stringify(resolve('src/commands/plugins/find-npm.ts'))};
    ${text.replace(method, 'async findNpm() { return findNpm(); }')}`;
}

const usersNpm: Plugin = {
  name: 'users-npm',
  setup(bundler) {
    bundler.onLoad({ filter: /plugin-plugins.lib.npm\.js$/ }, ({ path }) => ({
      contents: withOurLookup(path),
    }));
    bundler.onLoad({ filter: /plugin-plugins.lib.yarn\.js$/ }, () => ({ contents: YARN }));
  },
};

/** Gives the files that went into the bundle. */
export async function bundlePluginCommands(): Promise<string[]> {
  const { metafile } = await build({
    entryPoints: [ENTRY_POINT],
    outfile: join(FOLDER, 'index.js'),
    bundle: true,
    platform: 'node',
    target: 'node20',
    format: 'cjs',
    external: ['@oclif/core'],
    plugins: [usersNpm],
    // Only the clean-up after a much older oclif reads it, and no release of ours had that one.
    logOverride: { 'empty-import-meta': 'silent' },
    logLevel: 'warning',
    metafile: true,
  });
  const { name, version } = JSON.parse(readFileSync(join(PACKAGE, 'package.json'), 'utf8')) as Record<
    string,
    string
  >;
  const oclif = { commands: { strategy: 'explicit', target: './index.js', identifier: 'commands' } };
  writeFileSync(join(FOLDER, 'package.json'), JSON.stringify({ name, version, oclif }));
  // With this list of the commands, the help need not load their code.
  copyFileSync(join(PACKAGE, 'oclif.manifest.json'), join(FOLDER, 'oclif.manifest.json'));
  return Object.keys(metafile.inputs);
}
