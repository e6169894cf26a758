// What the helper, the agent and its keepers say to each other. None of it is public: an agent serves only
// the installation that it came from.
import {
  type Advice,
  type Context,
  type Entries,
  type Merge,
  type Store,
  StoreError,
  type StoreErrorCode,
  type Version,
} from '@git-credential-multi/core';
import type { Edit } from '@git-credential-multi/core/internal/entries';
import { errorOf, isStoreError, type Problem, problemOf } from '@git-credential-multi/core/internal/kit';
import type { Policy } from '@git-credential-multi/core/internal/request';
import type { StoreSpec } from '../spec';

/** How often a process that is at work says so. */
export const TICK_MS = 250;

export interface StoreFailure {
  readonly problem: Problem;
  /** The code of a `StoreError`. Any other error has none. */
  readonly code?: StoreErrorCode;
}

export type Settled<T> = { readonly value: T } | { readonly failure: StoreFailure };

export interface HostEntries {
  readonly entries: Entries;
  /** Each file that they came from, with its stamp. A remote store has none. */
  readonly stamps?: [path: string, stamp: string][];
}

export type StoreCall =
  /** Gives a `Settled<HostEntries>` for each host. */
  | { readonly method: 'read'; readonly hosts: readonly string[]; readonly fresh: boolean }
  | { readonly method: 'hosts' }
  | { readonly method: 'readers'; readonly hosts: readonly string[] }
  | { readonly method: 'exposures' }
  | { readonly method: 'readVersion'; readonly version: Version }
  | { readonly method: 'merge'; readonly merge: Merge }
  /** Takes edits by host. Gives the hosts that it left alone, because a key there no longer holds its `before`. */
  | { readonly method: 'patch'; readonly edits: ReadonlyMap<string, readonly Edit[]> };

/** The arguments of `Context.askPassphrase`. */
export type PassphraseQuestion = Parameters<Context['askPassphrase']>;

/** A store, and the process on whose behalf it is opened. */
export interface Caller {
  readonly id: string;
  readonly pid: number;
  readonly spec: StoreSpec;
  readonly env: NodeJS.ProcessEnv;
  /** The variables that choose the store. */
  readonly environment: readonly string[];
  /** Set only where one of those variables holds a relative path. */
  readonly cwd?: string;
  /** `pluginList` is the file that changes when a plugin is installed or removed. */
  readonly folders: { readonly home: string; readonly config: string; readonly pluginList: string };
  /** The store has `readMany`. */
  readonly batches: boolean;
  /** The store's one file, if it is that. */
  readonly file?: string;
  readonly idleMs?: number;
  /** Set for the sh script, which cannot show a prompt. Otherwise git's config decides. */
  readonly isUnattended?: true;
  /** For the helper: how the sh script's requests for this store will look, how to serve them, and the one
   * folder where that holds if a path is relative. */
  readonly line?: LineUse & { readonly cwd?: string };
}

/** The helper's line, by which the agent knows its later requests. */
export interface LineUse {
  readonly policy: Policy;
  /** Which of its `--also` stores this is, if not its own. */
  readonly also?: number;
}

export type AgentCall =
  | { readonly type: 'store'; readonly program: string; readonly caller: Caller; readonly call: StoreCall }
  | { readonly type: 'status'; readonly program: string }
  | { readonly type: 'stop' };

export type Notice =
  | { readonly type: 'tick' }
  /** Another caller is being asked for this store's passphrase. */
  | { readonly type: 'prompting'; readonly pid: number }
  | { readonly type: 'warn'; readonly text: string; readonly advice?: Advice }
  | { readonly type: 'waiting' | 'trace'; readonly text: string }
  | { readonly type: 'ask'; readonly question: PassphraseQuestion }
  /** The agent cannot serve this call. The caller does it alone. */
  | { readonly type: 'decline'; readonly outdated?: boolean }
  | { readonly type: 'done'; readonly outcome: Settled<unknown> };

export interface Work {
  readonly type: 'work';
  readonly caller: Caller;
  readonly call: StoreCall;
}

export interface Passphrase {
  readonly type: 'passphrase';
  readonly outcome: Settled<string>;
}

export interface AgentStatus {
  readonly pid: number;
  readonly socket: string;
  /** Seconds without a request after which it ends. */
  readonly timeout: number;
  /** The stores that it holds open, each with the seconds until it is closed. */
  readonly stores: readonly { readonly id: string; readonly closesIn: number }[];
}

export function failureOf(error: unknown): { failure: StoreFailure } {
  return { failure: { code: isStoreError(error) ? error.code : undefined, problem: problemOf(error) } };
}

/** The answer to a passphrase question that nobody is there for. */
export function unanswered(message: string): Settled<string> {
  return { failure: { code: 'locked', problem: { message, reason: 'no-terminal' } } };
}

export function settle<T>(work: Promise<T>): Promise<Settled<T>> {
  return work.then((value) => ({ value }), failureOf);
}

function toError({ code, problem }: StoreFailure): Error {
  return code ? new StoreError(code, problem.message, problem) : errorOf(problem);
}

export function valueOf<T>(outcome: Settled<T>): T {
  if ('failure' in outcome) throw toError(outcome.failure);
  return outcome.value;
}

/** The agent cannot serve this call. The caller then uses the store directly, so the user sees no error. */
export class Declined extends Error {
  override readonly name = 'Declined';

  constructor(
    reason: string,
    /** Set if the agent can serve no call: it hangs, or it belongs to another installation or an earlier one. */
    readonly unfit?: 'hung' | 'outdated',
  ) {
    super(reason);
  }
}

export function isDeclined(error: unknown): error is Declined {
  return error instanceof Error && error.name === 'Declined';
}

/** A store's reading methods, on top of the agent's. */
export function readers(
  read: (hosts: readonly string[]) => Promise<Settled<HostEntries>[]>,
  batches: boolean,
): Pick<Store, 'read' | 'readMany'> {
  const readMany: Store['readMany'] = async (hosts) =>
    (await read(hosts)).map((outcome) =>
      'value' in outcome
        ? { status: 'fulfilled', value: outcome.value.entries }
        : { status: 'rejected', reason: toError(outcome.failure) },
    );
  return {
    read: async (host) => new Map((await read([host])).flatMap((outcome) => [...valueOf(outcome).entries])),
    readMany: batches ? readMany : undefined,
  };
}
