// A plugin that was written for a release must work in every later one. Each folder of ./released holds the
// declarations of one release, and is never edited. To add one, check that release out, and run this file with
// MULTI_FREEZE set to the new folder's name.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { compile } from './declarations';

const ENTRY_POINTS = {
  index: '@git-credential-multi/core',
  kit: '@git-credential-multi/core/kit',
  contract: '@git-credential-multi/core/contract',
};
const RELEASED = join(__dirname, 'released');
// No such file exists. From here the package's name leads to the build, through the `exports` of package.json.
const PLUGIN = join(__dirname, 'plugin.ts');

// The compiler lets a parameter of a method or a constructor narrow, but not that of a plain function.
const STRICT = `
type Plain<F> = F extends (...args: infer A) => infer R ? (...args: A) => R : F;
type Strict<T> = { [K in keyof T]: Plain<T[K]> };
declare function a<T>(): T;`;

/** Statements that compile only if today's export can stand in for the released one. */
function demandsOn({ name, target: { flags } }) {
  const [released, today] = [`released.${name}`, `today.${name}`];
  const value = `${today} satisfies typeof ${released};`;
  if (flags & ts.SymbolFlags.Class)
    return [
      value,
      `new ${today}(...a<ConstructorParameters<typeof ${released}>>());`,
      `a<${today}>() satisfies Strict<${released}>;`,
    ];
  if (flags & ts.SymbolFlags.Value) return [value];
  // Plugins and their tests both make and take values of these types, so each must fit the other.
  const strict = (type) => (flags & ts.SymbolFlags.Interface ? `Strict<${type}>` : type);
  return [`a<${today}>() satisfies ${strict(released)};`, `a<${released}>() satisfies ${strict(today)};`];
}

const importing = (alias, from) => `import * as ${alias} from '${from}';\n`;
const built = (entry) => compile(PLUGIN, importing('today', ENTRY_POINTS[entry]));

if (process.env.MULTI_FREEZE) {
  const folder = join(RELEASED, process.env.MULTI_FREEZE);
  mkdirSync(folder, { recursive: true });
  for (const entry of Object.keys(ENTRY_POINTS))
    writeFileSync(join(folder, `${entry}.d.ts`), built(entry).flatten('today'), { flag: 'wx' });
}

const frozen = readdirSync(RELEASED).flatMap((release) =>
  readdirSync(join(RELEASED, release)).map((file) => [release, file.replace('.d.ts', '')]),
);

describe.each(frozen)('release %s, %s', (release, entry) => {
  const imports =
    importing('released', `./released/${release}/${entry}`) + importing('today', ENTRY_POINTS[entry]);
  const both = compile(PLUGIN, imports);
  const released = both.exportsOf('released');

  test("today's types fit the released ones", () => {
    expect(compile(PLUGIN, [imports, STRICT, ...released.flatMap(demandsOn)].join('\n')).errors()).toEqual(
      [],
    );
  });

  // A type that loses an optional member or its last parameter still fits, but code that names one does not compile.
  test('no member or parameter is gone', () => {
    const today = new Set(both.paths('today'));
    expect(both.paths('released').filter((path) => !today.has(path))).toEqual([]);
  });

  test.each(['require', 'import'])('%s() finds each value in the build', (load) => {
    const script = `Promise.resolve(${load}('${ENTRY_POINTS[entry]}')).then((all) =>
      console.log(JSON.stringify(Object.keys(all).filter((name) => all[name] !== undefined))))`;
    const found = JSON.parse(execFileSync(process.execPath, ['-e', script], { cwd: __dirname }).toString());
    const values = released.filter(({ target }) => target.flags & ts.SymbolFlags.Value);
    expect(values.map(({ name }) => name).filter((name) => !found.includes(name))).toEqual([]);
  });
});

// Once released, an export stays for good. The snapshot makes each new one show in a diff.
test('the exported names', () => {
  const names = (entry) =>
    built(entry)
      .exportsOf('today')
      .map(({ name }) => name)
      .sort();
  expect(
    Object.fromEntries(Object.keys(ENTRY_POINTS).map((entry) => [entry, names(entry)])),
  ).toMatchSnapshot();
});
