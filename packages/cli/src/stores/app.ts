// What a command works with: one snapshot of git's config, one set of open stores, and its output.
import { isDeepStrictEqual } from 'node:util';
import type { Context } from '@git-credential-multi/core';
import { GitConfig } from '../git/config';
import { isOurs } from '../git/helper-lines';
import { userContext } from '../system/context';
import type { Ui } from '../system/ui';
import type { AgentUse } from './agent/remote-store';
import { helperLineOf } from './helper-line';
import { type OpenStore, openStore } from './open-store';
import { DEFAULT_STORE, type StoreSpec, storeWords } from './spec';

interface Opening {
  /** Git only reads this store, so a read must not write even to clean up. */
  readonly readOnly?: boolean;
  readonly agent?: Pick<AgentUse, 'mode' | 'idleMs'>;
}

export class App {
  /** Turned off by --no-agent, on the command or on the helper line that chooses its store. */
  mayUseAgent = true;
  /**
   * The ids of read-only stores that a command chose from git's helper line. The command asks before it writes to one.
   */
  readonly guarded = new Set<string>();
  /** The reasons of the warnings that backends have given. */
  readonly warned = new Set<string | undefined>();
  readonly context: Context;
  private config?: GitConfig;
  private readonly stores = new Map<string, OpenStore>();

  constructor(readonly ui: Ui) {
    const warn: Context['warn'] = (message, advice) => {
      this.warned.add(advice?.reason);
      ui.note({ ...advice, message });
    };
    this.context = { ...userContext('multi'), warn };
  }

  /** Read at its first use. Only `apply` sets it, once it has written the change. */
  get git(): GitConfig {
    return (this.config ??= GitConfig.read());
  }

  set git(config: GitConfig) {
    this.config = config;
  }

  /** Opening a store reads nothing yet. Each store is opened once, so that it asks for its passphrase only once. */
  open(spec: StoreSpec, { readOnly = false, agent }: Opening = {}): OpenStore {
    // A command uses a running agent, but starts one only to keep a passphrase.
    const mode = agent?.mode === 'never' || !this.mayUseAgent ? 'never' : 'auto';
    const key = JSON.stringify([spec, readOnly, mode]);
    const flags = (): string[] => (this.isDefaultStore(spec) ? [] : storeWords(spec));
    const store =
      this.stores.get(key) ??
      openStore(spec, { ...this.context, readOnly }, { mode, idleMs: agent?.idleMs }, flags);
    this.stores.set(key, store);
    return store;
  }

  /** Whether a command without store flags takes this store, whatever URL it is given. */
  private isDefaultStore(spec: StoreSpec): boolean {
    try {
      const named = this.git.helpers.filter(isOurs).map((helper) => helperLineOf(helper).spec);
      return (named.length ? named : [DEFAULT_STORE]).every((one) => isDeepStrictEqual(one, spec));
    } catch {
      // A helper line cannot be read, so a command without flags would fail and take no store.
      return false;
    }
  }
}
