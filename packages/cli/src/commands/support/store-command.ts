import type { Backend, OptionValues } from '@git-credential-multi/core';
import { InputError, type Problem } from '@git-credential-multi/core/internal/kit';
import { Flags, type Interfaces } from '@oclif/core';
import { App } from '../../stores/app';
import { chooseStore, type ChosenStore } from '../../stores/chain';
import { backendNames, loadBackend } from '../../stores/plugins';
import { backendIn, DEFAULT_BACKEND, optionValues, type StoreSpec } from '../../stores/spec';
import { BaseCommand } from './base-command';
import { aimedAt } from './command-ui';
import { splitAtDashes } from './command-words';

type ParsedFlags = Readonly<Record<string, unknown>>;

/** `--backend`, and the options of the backend that `words` names. Backends reuse names, so only one's can exist. */
export function storeFlags(words: readonly string[]): Interfaces.FlagInput {
  const helpGroup = 'STORE';
  const flags: Interfaces.FlagInput = {
    backend: Flags.string({
      helpGroup,
      helpValue: 'NAME',
      summary: `${backendNames().join(', ')}; with no store flags, the store that git uses`,
    }),
  };
  const name = backendIn(words) ?? DEFAULT_BACKEND;
  for (const [option, { short, value, description, multiple }] of Object.entries(optionsOf(name))) {
    const char = short as Interfaces.AlphabetLowercase | undefined;
    const flag = { helpGroup, char, helpValue: value, summary: `${name}: ${description}` };
    flags[option] ??= multiple
      ? Flags.string({ ...flag, multiple, multipleNonGreedy: true })
      : Flags.string(flag);
  }
  return flags;
}

function optionsOf(backend: string): Backend['options'] {
  try {
    return loadBackend(backend).options;
  } catch {
    // `init` reports a backend that does not load. Throwing here would break every other command too.
    return {};
  }
}

export const AGENT_FLAG = {
  'no-agent': Flags.boolean({ helpGroup: 'STORE', summary: 'never use or start the agent' }),
};
const STORE_FLAGS = storeFlags(splitAtDashes(process.argv).own);

/** A command that works on one store. */
export abstract class StoreCommand extends BaseCommand {
  static override baseFlags: Interfaces.FlagInput = { ...STORE_FLAGS, ...AGENT_FLAG };
  protected readonly app = new App(this.ui);
  private chosen?: ChosenStore;

  protected override async init(): Promise<void> {
    await super.init();
    const name = backendIn(this.argv);
    if (name) loadBackend(name);
    if (this.argv.includes('--no-agent')) this.app.mayUseAgent = false;
  }

  protected override aimed<T extends Problem>(problem: T): T {
    return aimedAt(this.chosen, problem);
  }

  /** The store that the flags name, if there are any. They mean what they mean on the helper's line. */
  protected namedSpec(flags: ParsedFlags): StoreSpec | undefined {
    const given = Object.entries(flags).filter(
      ([name]) => Object.hasOwn(STORE_FLAGS, name) && !Object.hasOwn(this.ctor.flags ?? {}, name),
    );
    if (!given.length) return undefined;
    const [empty] = given.find(([, value]) => [value].flat().includes('')) ?? [];
    if (empty) throw new InputError(`--${empty} needs a value`);
    const backend = typeof flags.backend === 'string' ? flags.backend : DEFAULT_BACKEND;
    const options = optionValues(loadBackend(backend), Object.fromEntries(given) as OptionValues);
    return { backend, options };
  }

  /** The store that the flags name, else the one that git uses (for `url`, if given), else the default one. */
  protected choose(flags: ParsedFlags, url?: string): ChosenStore {
    return (this.chosen = chooseStore(this.app, this.namedSpec(flags), url));
  }
}
