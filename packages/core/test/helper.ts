import { type Entry, fromBytes, toBytes } from '../src/index';
import { liveEntries, restorable } from '../src/entries/restorable';
import type { Origin, Policy, RejectionFacts, Source } from '../src/request/context';
import type { Mint } from '../src/request/query';
import { readRequest } from '../src/request/parse';
import type { AccountPorts } from '../src/request/repositories';
import { type Operation, serve } from '../src/request/serve';
import { formatProblem, type Problem, withStoreFlags } from '../src/kit/problem';
import { MemoryStore } from './memory-store';

export type Fields = Record<string, string | string[] | undefined>;

export const PAST = '1000';
export const FUTURE = '9999999999';
export const NEW_GIT = { 'capability[]': ['authtype', 'state'] };
export const AUTHTYPE = { 'capability[]': ['authtype'] };
export const BEARER = { authtype: 'Bearer', credential: 'token' };

/** A request for https://h.test, unless `fields` says otherwise. */
export function requestText(fields: Fields): string {
  return Object.entries({ protocol: 'https', host: 'h.test', ...fields })
    .flatMap(([name, value]) => [value ?? []].flat().map((one) => `${name}=${one}\n`))
    .join('');
}

export function parseReply(text: string): Fields {
  const reply: Fields = {};
  for (const [, name, value] of text.matchAll(/([^=]*)=([^\n]*)\n/g)) {
    reply[name] = name.endsWith('[]') ? [reply[name] ?? [], value].flat() : value;
  }
  return reply;
}

/** The helper in this process, from a request's bytes to the reply's. */
export class Helper {
  readonly memory: MemoryStore;
  readonly problems: Problem[] = [];
  sources: Source[] = [];
  /** Where git got the secret of a `store`, if not from a prompt. */
  origin?: Origin;
  accounts?: AccountPorts;
  /** Stands in for the CLI's way to a token endpoint. */
  refresh = async (_key: string, seen: Entry): Promise<Entry | undefined> => seen;
  mint: Mint = async () => ({ password: 'ghs_minted', ephemeral: '1' });
  rejection: RejectionFacts = { asksAgain: false };

  constructor(
    entries: Record<string, Entry> = {},
    readonly policy: Partial<Policy> = {},
    readonly also: MemoryStore[] = [],
  ) {
    this.memory = new MemoryStore(entries);
  }

  async send(operation: Operation, fields: Fields): Promise<string> {
    const request = await readRequest([toBytes(requestText(fields))]);
    const policy = {
      words: [],
      sources: this.sources.map((_, index) => `helper:${index}`),
      also: this.also.map(({ id }) => id),
      fallback: false,
      noErase: false,
      readOnly: false,
      signIn: false,
      keepErasedDays: 7,
      ...this.policy,
    };
    const ports = {
      trace() {},
      report: (problem) => this.problems.push(withStoreFlags(problem, () => ['-f', 'my store'])),
      openAlso: (index: number) => this.also[index],
      accounts: this.accounts,
      actions: {
        update: (hosts, change) => this.memory.update(hosts, change),
        otherAlso: async () => [],
        openSource: async (index: number) => this.sources[index],
        otherOrigin: async () => this.origin,
        refresh: (key: string, seen: Entry) => this.refresh(key, seen),
        mint: (app, want) => this.mint(app, want),
        forgetMinted: async () => false,
        examineRejection: async () => this.rejection,
        noteRejected: async () => undefined,
        startSignIn: async () => undefined,
      },
    };
    return fromBytes(await serve(operation, request, this.memory, policy, ports));
  }

  get warnings() {
    return this.problems.map(formatProblem);
  }

  async get(fields: Fields = {}) {
    return parseReply(await this.send('get', fields));
  }

  async password(fields: Fields = {}) {
    return (await this.get(fields)).password;
  }

  store(fields: Fields) {
    return this.send('store', fields);
  }

  erase(fields: Fields = {}) {
    return this.send('erase', fields);
  }

  /** The rules and logins, without their times. */
  live() {
    return Object.fromEntries(
      [...liveEntries(this.memory.all())].map(([key, { $saved, ...rest }]) => [key, rest]),
    );
  }

  erased() {
    return restorable(this.memory.all(), Date.now());
  }
}

export function login(username: string, password: string, more: Entry = {}): Entry {
  return { $kind: 'login', username, password, ...more };
}
