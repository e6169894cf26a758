// Describes the installed commands as lists of facts, which a later release may only add to.
import type { MultiBox } from './rig';

export type Facts = Record<string, string[]>;

/** The facts of `before` that `after` lacks. A fact that ends in `= *` stands for every value. */
export function missing(before: Facts, after: Facts): string[] {
  return Object.entries(before).flatMap(([subject, facts]) =>
    facts
      .filter((fact) => ![fact, fact.replace(/ = .*/, ' = *')].some((one) => after[subject]?.includes(one)))
      .map((fact) => `${subject}: ${fact}`),
  );
}

function valueFacts(name, { type, options, multiple, required }) {
  return [
    ...(type === 'boolean' ? [name] : (options ?? ['*']).map((value) => `${name} = ${value}`)),
    ...(multiple ? [`${name} repeats`] : []),
    ...(required ? [`${name} is required`] : []),
  ];
}

function flagFacts(flag) {
  return [flag.name, ...(flag.aliases ?? [])].flatMap((name) => [
    ...valueFacts(`--${name}`, flag),
    ...[flag.char ?? [], flag.charAliases ?? []].flat().map((char) => `-${char} is --${name}`),
    ...(flag.allowNo ? [`--no-${name}`] : []),
  ]);
}

/** Every name that `multi` takes, whichever plugin supplies it, then the helper and the backends. */
export async function describeCommands(box: MultiBox): Promise<Facts> {
  const described: Facts = {};
  // Where two plugins have a command of one name, ours is the one that runs.
  const plugins = (await box.json('plugins')).sort((a, b) => Number(b.isRoot) - Number(a.isRoot));
  for (const { id, aliases, hiddenAliases, args, flags, strict } of plugins.flatMap((one) => one.commands)) {
    for (const name of [id, ...aliases, ...hiddenAliases]) {
      described[`multi ${name}`] ??= [
        'exists',
        // A script knows an argument by its place, not by its name.
        ...Object.values(args).flatMap((arg, index) => valueFacts(`argument ${index + 1}`, arg)),
        ...(strict === false ? ['takes more arguments'] : []),
        ...Object.values(flags).flatMap(flagFacts),
      ];
    }
  }

  const help = await box.must('git-credential-multi', ['--help']);
  described['git-credential-multi'] = [...help.matchAll(/^ +(?:-(\w), )?--([\w-]+)( [A-Z]+)?(.*)/gm)].flatMap(
    ([, char, name, value, text]) =>
      flagFacts({ name, char, type: value ? 'option' : 'boolean', multiple: text.includes('may repeat') }),
  );
  for (const { name, options } of (await box.json('backends')).backends)
    described[`--backend ${name}`] = options.flatMap((one) => flagFacts({ ...one, char: one.short }));
  return described;
}

/** The paths and types in a JSON value. The items of a list are merged. */
function shapeOf(value, path = '') {
  if (Array.isArray(value)) return [`${path}[]`, ...value.flatMap((item) => shapeOf(item, `${path}[]`))];
  if (value === null) return [`${path} is null`];
  if (typeof value === 'object')
    return Object.entries(value).flatMap(([name, field]) => shapeOf(field, `${path}.${name}`));
  // Scripts branch on an error's code, so its value counts too.
  return [`${path} is ${path === '.error.code' ? `"${value}"` : typeof value}`];
}

/** Runs a scenario, and gives the exit code and the shape of the output for each line that has --json. */
export async function describeOutputs(box: MultiBox, scenario: string): Promise<Facts> {
  const described: Facts = {};
  for (const line of scenario.split('\n').filter((one) => /^[^#]/.test(one))) {
    if (!line.includes('--json')) {
      await box.must('sh', ['-c', line]);
      continue;
    }
    const { code, stdout, stderr } = await box.run('sh', ['-c', line]);
    if (!stdout) throw new Error(`${line} printed no JSON:\n${stderr}`);
    let output = JSON.parse(stdout);
    // The rest of a plugin is oclif's inner state, which we do not promise.
    if (line.startsWith('multi plugins')) output = output.map(({ name, version }) => ({ name, version }));
    described[line] = [`exits with ${code}`, ...[...new Set(shapeOf(output))].sort()];
  }
  return described;
}
