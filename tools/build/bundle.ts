// Bundles the package in the current folder into dist/. The arguments are its entry points.
//
// - `--bytecode FILE` names an entry point that every request runs, and that is compiled beforehand.
// - `--oclif FILE` names the one that runs oclif. Loading oclif's hundreds of files takes three times as long as
//   Node's own start, so they go in, and all is one compiled file. Plugins still use the copy in node_modules.
// - `--list FILE` names the one that runs a plain `multi list`, without oclif.
// - What package.json lists under dependencies stays outside; everything else, core included, goes in.
// - `import('./x')` of a relative path becomes a file of its own, so that a request never parses code that it
//   does not run. Such a file has its own copy of what it imports: share no state or class with it.
import { build, type Plugin } from 'esbuild';
import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { compileUsed, compileWhole } from './compile';
import { licenceNotices } from './licences';
import { patchOclif, WITH_OCLIF } from './oclif';
import { bundlePluginCommands } from './plugin-commands';

interface Manifest {
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
}

const manifest = JSON.parse(readFileSync('package.json', 'utf8')) as Manifest;
const external = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });
const sources = new Map<string, string>();

function outputFor(source: string): string {
  const name = `${basename(source, '.ts')}.js`;
  const taken = sources.get(name) ?? source;
  if (taken !== source) throw new Error(`${source} and ${taken} would both become ${name}; rename one`);
  sources.set(name, source);
  return name;
}

const lazyFiles: Plugin = {
  name: 'lazy-files',
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, ({ kind, path, importer }) =>
      kind === 'dynamic-import' && !importer.includes('node_modules')
        ? { path: `./${outputFor(resolve(dirname(importer), `${path}.ts`))}`, external: true }
        : undefined,
    );
  },
};

/** `serve/x.sh` below `x.ts` makes a file that sh runs as the one and Node as the other. It may read in `./y.sh`. */
function banner(source: string): string {
  const script = resolve(dirname(source), 'serve', `${basename(source, '.ts')}.sh`);
  if (!existsSync(script)) return '';
  const text = readFileSync(script, 'utf8')
    .replace(/^\. (\.\/.*)$/m, (_, part: string) => readFileSync(resolve(dirname(script), part), 'utf8'))
    // The shell reads all of it at each request.
    .replace(/^ *#.*\n/gm, '');
  if (text.includes('*/'))
    throw new Error(`${script} must not hold */, which would end the comment around it`);
  // An assignment to sh, which would list the root folder for any other word that holds `/*`.
  return `#!/bin/sh\nexports=0/*\n${text}*/;`;
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    options: { bytecode: { type: 'string' }, oclif: { type: 'string' }, list: { type: 'string' } },
    allowPositionals: true,
  });
  const entryPoints = [positionals, values.bytecode ?? [], values.oclif ?? [], values.list ?? []].flat();
  rmSync('dist', { recursive: true, force: true });
  const wanted = new Set(entryPoints.map((entryPoint) => outputFor(resolve(entryPoint))));
  const inputs: string[] = [];
  // The set grows while it is walked, as lazy files are found in the code that was kept.
  for (const name of wanted) {
    const source = sources.get(name) ?? '';
    const { metafile } = await build({
      entryPoints: [source],
      outfile: `dist/${name}`,
      bundle: true,
      platform: 'node',
      target: 'node20',
      // An ES module entry starts slower, and so does a real import().
      format: 'cjs',
      supported: { 'dynamic-import': false },
      mainFields: ['module', 'main'],
      external,
      banner: { js: banner(source) },
      plugins: [lazyFiles],
      logLevel: 'warning',
      // A command must get far enough on an old Node to look for a newer one.
      ...(values.oclif && basename(dirname(source)) === 'src' && { target: 'node12' }),
      // Its source is read, hashed and copied at each request.
      minify: [values.bytecode, values.list].some((file) => file && source === resolve(file)),
      ...(values.oclif && source === resolve(values.oclif) && WITH_OCLIF),
      metafile: true,
    });
    if (banner(source)) chmodSync(`dist/${name}`, 0o755);
    for (const { path } of metafile.outputs[`dist/${name}`]?.imports ?? []) {
      if (path.startsWith('./')) wanted.add(basename(path));
    }
    inputs.push(...Object.keys(metafile.inputs));
  }
  const distFile = (entryPoint: string): string => `dist/${outputFor(resolve(entryPoint))}`;
  if (values.oclif) {
    patchOclif(distFile(values.oclif));
    inputs.push(...(await bundlePluginCommands()));
  }
  if (values.bytecode) compileWhole(distFile(values.bytecode));
  if (values.oclif && values.list) compileUsed([values.oclif, values.list].map(distFile));
  writeFileSync('dist/LICENSES.txt', licenceNotices(inputs));
}

main().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
