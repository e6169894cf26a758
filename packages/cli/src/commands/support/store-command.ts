import type { Backend, OptionValues, Store } from '@git-credential-multi/core';
import { DEFAULT_KEEP_DAYS, InputError } from '@git-credential-multi/core/internal';
import { Flags, type Interfaces } from '@oclif/core';
import { openStore } from '../stores/open-store';
import { allHelpers, type Helper, helpersFor, isFromRepository, liveLines } from '../git/helper-lines';
import type { HelperLine } from '../stores/helper-line';
import { backendNames, loadBackend } from '../stores/plugins';
import { backendIn, DEFAULT_BACKEND, optionValues, withStoreFlags, type StoreSpec } from '../stores/spec';
import { userContext } from '../system/context';
import { confirmSharedWrite } from '../changes/consent';
import { type ConfiguredStore, storesOf } from '../stores/chain';
import { configuredHelper, helperLineOf } from '../git/find-lines';
import { BaseCommand } from './base-command';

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
    // `init` reports it. Here it would take every other command down.
    return {};
  }
}

export const AGENT_FLAG = {
  'no-agent': Flags.boolean({ helpGroup: 'STORE', summary: 'never use or start the agent' }),
};
const STORE_FLAGS = storeFlags(process.argv);

/** Through the environment, so that it holds for every store that the command opens, and for any git that it runs. */
function avoidAgent(): void {
  process.env.MULTI_NO_AGENT = '1';
}

/** A command that works on one store. */
export abstract class StoreCommand extends BaseCommand {
  static override baseFlags: Interfaces.FlagInput = { ...STORE_FLAGS, ...AGENT_FLAG };
  private readonly lines = new Map<string | undefined, HelperLine | undefined>();
  private helpers?: Helper[];
  /** The store in use, if a command without flags would take another. */
  private unusual?: StoreSpec;

  protected override async init(): Promise<void> {
    await super.init();
    const name = backendIn(this.argv);
    if (name) loadBackend(name);
    if (this.argv.includes('--no-agent')) avoidAgent();
  }

  protected override async catch(error: unknown): Promise<never> {
    if (error instanceof Error && error.message.includes('"multi '))
      error.message = this.pastable(error.message);
    return super.catch(error);
  }

  override log(text = ''): void {
    // A secret is shown as it is, whatever it looks like.
    super.log(this.argv.includes('--reveal') ? text : this.pastable(text));
  }

  protected override note(message: string, commands?: readonly string[]): void {
    super.note(this.pastable(message), commands);
  }

  /** Makes each "multi …" that a text quotes work on this command's store. */
  private pastable(text: string): string {
    return this.unusual ? withStoreFlags(text, this.unusual) : text;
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
    return (this.unusual = { backend, options });
  }

  /** The store that the flags name, else the one that git uses (for `url`, if given), else the default one. */
  protected storeSpec(flags: ParsedFlags, url?: string): StoreSpec {
    return (
      this.namedSpec(flags) ?? this.gitLine(flags, url)?.spec ?? { backend: DEFAULT_BACKEND, options: {} }
    );
  }

  protected store(flags: ParsedFlags, url?: string): Store {
    const idleMs = this.gitLine(flags, url)?.agent.idleMs;
    const context = { ...userContext('multi'), warn: (message: string) => this.note(message) };
    return openStore(this.storeSpec(flags, url), context, { mode: 'auto', idleMs });
  }

  /** The command's own store, and all that git asks (about `url`, if given) in git's order. Flags name one alone. */
  protected stores(flags: ParsedFlags, url?: string): { main: ConfiguredStore; asked: ConfiguredStore[] } {
    const store = this.store(flags, url);
    const own = { store, spec: this.storeSpec(flags, url), readOnly: false };
    if (this.namedSpec(flags)) return { main: own, asked: [own] };
    const all = (this.helpers ??= allHelpers());
    const lines = url === undefined ? liveLines(all) : helpersFor(url, all);
    const asked = storesOf(lines, (problem) => this.note(problem));
    const main = asked.find((one) => one.store.id === store.id);
    return main ? { main, asked } : { main: own, asked: [...asked, own] };
  }

  /** The store that git only reads may be a team's. Unless flags name it, the user is asked before it gets a secret. */
  protected async guardWrite(flags: ParsedFlags, url?: string, host?: string): Promise<void> {
    const line = this.gitLine(flags, url);
    if (line?.policy.readOnly) await confirmSharedWrite(line.spec, this.store(flags, url), host);
  }

  /** How long a replaced secret stays restorable: as long as git's helper line for this store says. */
  protected keepErasedDays(flags: ParsedFlags, url?: string): number {
    return this.gitLine(flags, url)?.policy.keepErasedDays ?? DEFAULT_KEEP_DAYS;
  }

  /** Git's helper line, where that is what chooses the store. */
  private gitLine(flags: ParsedFlags, url?: string): HelperLine | undefined {
    if (this.namedSpec(flags)) return undefined;
    if (this.lines.has(url)) return this.lines.get(url);
    const helper = configuredHelper(url, (this.helpers ??= allHelpers()));
    const line = helper && helperLineOf(helper);
    // A repository that came in an archive brings its own config, so its choice is never followed in silence.
    if (line && isFromRepository(helper))
      this.note(`this repository's config chooses the store ${openStore(line.spec).id}`);
    if (line?.agent.mode === 'never') avoidAgent();
    // Not a store that git only reads: flags that name it would skip the question before a write.
    if (line && !line.policy.readOnly && helper.value !== configuredHelper(undefined, this.helpers)?.value)
      this.unusual = line.spec;
    this.lines.set(url, line);
    return line;
  }
}
