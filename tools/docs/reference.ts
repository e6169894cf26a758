// What the reference says, read from the built product. markdown.ts and man.ts give it its two forms.
import type { Backend } from '@git-credential-multi/core';
import type { Command } from '@oclif/core';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HELPER_FLAGS } from '../../packages/cli/src/stores/helper-line';
import { DEFAULT_BACKEND } from '../../packages/cli/src/stores/spec';
import { ROOT } from '../testing/install';

export interface Section {
  readonly title: string;
  readonly usage?: readonly string[];
  /** Backticks and double quotes mark what is typed. */
  readonly text?: string;
  readonly terms?: readonly Term[];
  readonly examples?: readonly string[];
  readonly parts?: readonly Section[];
}

type Term = readonly [name: string, meaning: string];
type Options = Readonly<Record<string, { description: string; value?: string; short?: string }>>;

interface Plugin {
  readonly root: string;
  readonly commands: readonly Command.Cached[];
  readonly pjson: { readonly multi?: { readonly backends: Readonly<Record<string, string>> } };
}

/** In an empty home, so that the plugins of whoever builds stay out. */
function builtPlugins(): Plugin[] {
  const home = mkdtempSync(join(tmpdir(), 'multi-docs-'));
  try {
    const args = [join(ROOT, 'packages/cli/dist/multi.js'), 'plugins', '--core', '--json'];
    const env = { HOME: home, USERPROFILE: home, SystemRoot: process.env.SystemRoot };
    return JSON.parse(
      execFileSync(process.execPath, args, { env, encoding: 'utf8', maxBuffer: 2 ** 26 }),
    ) as Plugin[];
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}

function flagName(name: string, short?: string, value?: string): string {
  return `${short ? `-${short}, ` : ''}--${name}${value ? ` ${value}` : ''}`;
}

function optionTerms(options: Options): Term[] {
  return Object.entries(options).map(([name, { short, value, description }]) => [
    flagName(name, short, value),
    description,
  ]);
}

function flagTerm(flag: Command.Flag.Cached): Term {
  const meaning = flag.summary ?? flag.description ?? '';
  if (flag.type === 'boolean')
    return [flagName(`${flag.allowNo ? '[no-]' : ''}${flag.name}`, flag.char), meaning];
  const value = flag.options?.join('|') ?? String(flag.helpValue ?? 'VALUE');
  const usual = typeof flag.default === 'string' ? ` (default ${flag.default})` : '';
  return [flagName(flag.name, flag.char, value), meaning + usual];
}

function commandSection(command: Command.Cached): Section {
  const { id, summary, description, aliases } = command;
  // Oclif's own commands write their help as templates.
  const filled = (text: string): string =>
    text
      .replaceAll('<%= config.bin %>', 'multi')
      .replaceAll('<%= command.id %>', id)
      .replace(/<%.*?"(\w+)" %>/g, '$1')
      .trim();
  const sentence = (text: string): string =>
    filled(text)
      .replace(/(?<!\n)\n(?![\n-])/g, ' ')
      .replace(/(?<![.?])$/, '.');
  // Oclif's own examples and descriptions speak of made-up plugins.
  const isOurs = !command.pluginName?.startsWith('@oclif/');
  const args = Object.values(command.args);
  const flags = Object.values(command.flags).filter(({ hidden, name }) => !hidden && name !== 'help');
  const isShared = ({ name, helpGroup }: Command.Flag.Cached): boolean =>
    ['STORE', 'HELPER'].includes(helpGroup ?? '') || name === 'json' || name === 'yes';
  const rest = [
    ...flags.filter(({ required }) => required).map((flag) => flagTerm(flag)[0]),
    ...['yes', 'json'].filter((name) => name in command.flags).map((name) => `[--${name}]`),
    ...(flags.some(({ helpGroup }) => helpGroup === 'HELPER') ? ['[HELPER FLAGS]'] : []),
    ...('backend' in command.flags ? ['[STORE FLAGS]'] : 'no-agent' in command.flags ? ['[--no-agent]'] : []),
  ];
  const more = command.strict === false ? '...' : '';
  const words = args.map(({ name, required }) => (required ? name + more : `[${name}${more}]`).toUpperCase());
  return {
    title: id,
    usage: [command.usage ?? [id, ...words].join(' ')]
      .flat()
      .map((start) => ['multi', start, ...rest].join(' ')),
    text: [
      summary ?? description?.split('\n')[0],
      isOurs && description,
      aliases.length && `Also ${aliases.map((one) => `\`${one}\``).join(', ')}`,
    ]
      .flatMap((text) => (text ? sentence(text) : []))
      .join(' '),
    terms: [
      ...args.map(({ name, description = '' }): Term => [name.toUpperCase(), description]),
      ...flags.filter((flag) => !isShared(flag)).map(flagTerm),
    ],
    examples: [(isOurs && command.examples) || []]
      .flat()
      .map((one) => filled(typeof one === 'string' ? one : one.command))
      // The usage line shows these.
      .filter((one) => one.replace(/ --json$/, '') !== `multi ${id}`),
  };
}

function backendSections(plugins: readonly Plugin[]): Section[] {
  return plugins.flatMap(({ root, pjson }) =>
    Object.entries(pjson.multi?.backends ?? {}).map(([name, file]) => {
      const { summary, options } = (createRequire(__filename)(join(root, file)) as { default: Backend })
        .default;
      return {
        title: name,
        text: `${summary.replace(/^./, (first) => first.toUpperCase())}.`,
        terms: optionTerms(options),
      };
    }),
  );
}

export function reference(): Section[] {
  const plugins = builtPlugins();
  // Ours come first, and stand in front of oclif's that have the same name.
  const commands = plugins
    .flatMap((plugin) => plugin.commands)
    .filter(({ id }, at, all) => all.findIndex((one) => one.id === id) === at)
    .filter(({ hidden }) => !hidden)
    .sort((a, b) => (a.id < b.id ? -1 : 1));
  return [
    {
      title: 'The helper',
      usage: ['git-credential-multi [STORE FLAGS] [HELPER FLAGS] get|store|erase|capability'],
      text: 'Git runs this command. `multi setup` writes its line in `credential.helper`.',
      terms: optionTerms(HELPER_FLAGS),
    },
    {
      title: 'Store flags',
      text: 'A backend and its options name a store. Without them, a `multi` command takes the store that git uses.',
      terms: [
        ['--backend NAME', `one of those below, or a plugin's (default ${DEFAULT_BACKEND})`],
        ...optionTerms({ 'no-agent': HELPER_FLAGS['no-agent'] }),
      ],
      parts: backendSections(plugins),
    },
    {
      title: 'Commands',
      text: 'A space can stand for the colon, as in `multi keys list`.',
      terms: [
        ['-y, --yes', 'answer yes instead of asking; a command that does not list it accepts and ignores it'],
        ['--json', 'print the result as JSON, where a command lists it'],
        ['-h, --help', "show a command's help"],
      ],
      parts: commands.map(commandSection),
    },
  ];
}
