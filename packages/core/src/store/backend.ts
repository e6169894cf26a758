import { isProblemError, messageOf, splitAtFix } from '../kit/errors';
import { type Advice, type Fix, formatFixes, formatProblem } from '../kit/problem';

/**
 * An entry's fields. A byte that is not UTF-8 stands as a lone surrogate (U+DC80 to U+DCFF), which
 * `JSON.stringify` keeps and `Buffer.from` does not: store entries as JSON, or through `toBytes`.
 */
export type Entry = Readonly<Record<string, string>>;

/** Entries by key. To a backend, keys and fields are opaque text, and their order means nothing. */
export type Entries = ReadonlyMap<string, Entry>;

/** Gives a host's new entries from its current ones. It is pure, so a backend may call it again to retry. */
export type Change = (current: Entries, host: string) => Entries;

/**
 * One place that keeps entries, grouped by host.
 *
 * A host is lower-case ASCII without a port. It may be empty or `..`, and may hold `* % : [ ] ~`.
 * A failure is a `StoreError`, never an empty result.
 */
export interface Store {
  /** Tells this store from every other, and is shown to people: `ejson:/home/ann/.credentials.json.enc`. */
  readonly id: string;

  /** What kind of store this is. A trait that is left out is guessed from the optional methods. */
  readonly traits?: Traits;

  /** Set this if every call ends in time by itself. Otherwise a read fails after a minute, unless it waits for a person. */
  readonly hasDeadlines?: boolean;

  /** The host's entries; none is an empty map. It never lists the store. */
  read(host: string): Promise<Entries>;

  /**
   * Applies `change` to each host. A host changes as a whole, and no other writer's change is lost.
   * Where nothing differs, nothing is written. The promise resolves once the change is durable.
   */
  update(hosts: readonly string[], change: Change): Promise<void>;

  /** Every host that has entries. */
  hosts(): Promise<string[]>;

  /** Says whether the store can work here. It reports failures instead of throwing, and changes nothing. */
  check(): Promise<Finding[]>;

  /** For a remote store: reads several hosts in one round trip, with one result for each, in order. */
  readMany?(hosts: readonly string[]): Promise<PromiseSettledResult<Entries>[]>;

  /**
   * For a store on disk: the files and folders of which at least one changes, appears or goes whenever the
   * host's entries change. The agent watches them. Without this, it keeps what it read for a fixed time.
   */
  files?(host: string): string[];

  /** For a store that is encrypted to public keys. */
  readonly recipients?: Recipients;

  /** For a store that can be shared: who besides this user could read what is written for these hosts. */
  readers?(hosts: readonly string[]): Promise<Reader[]>;

  /** For a store with `recipients`: the removed keys that could read a secret which the store still holds. */
  exposures?(): Promise<Exposure[]>;

  /** For a store that is one file. */
  readonly versions?: Versions;

  /** Rewrites the store in the newest format. Gives the backup's path, or nothing if it was current. */
  upgrade?(): Promise<{ backup: string } | undefined>;

  /**
   * Makes an empty store in place of one that is missing or cannot be opened, and refuses if the store opens. It
   * deletes nothing: `backup` is the new path of what was there.
   */
  startAnew?(): Promise<{ backup?: string }>;
}

export interface Traits {
  /** A service on the network keeps it. It is contacted only if the user chose it. Default: it has `readMany`. */
  readonly remote?: boolean;
  /** People whom `readers` cannot name may read it, so commands warn or ask. Default: remote, without `readers`. */
  readonly shared?: boolean;
  /** A read takes much longer than reading a file, so `multi setup` offers the agent. Default: it has no `files`. */
  readonly slow?: boolean;
  /** `multi setup` may save a test login and remove it. Turn it off where a write is billed. Default: true. */
  readonly testWrites?: boolean;
}

/** One line of `multi doctor`. It must be safe to paste into a bug report. */
export interface Finding {
  readonly level: 'ok' | 'warning' | 'error';
  readonly message: string;
  readonly fix?: string;
  /** A lasting name for this kind of finding, such as `untrusted`. */
  readonly id?: string;
  /** Takes the place of `fix`. The commands in it are quoted for the user, and can get the store's flags. */
  readonly fixes?: readonly Fix[];
}

/** A public key that a store is encrypted to. */
export interface Recipient {
  readonly fingerprint: string;
  readonly type: string;
  readonly comment: string;
  /** This user can open the store with it. */
  readonly mine: boolean;
  /** It was approved on this machine. */
  readonly trusted: boolean;
  /** It awaits approval because it was taken out of the store, and has come back since. */
  readonly returned?: boolean;
}

/** What the `multi keys` commands do. Each change gives the recipients that it added, removed or approved. */
export interface Recipients {
  list(): Promise<Recipient[]>;
  /** This user's public keys, as lines that someone else can pass to `add`. It needs no access to the store. */
  mine(): Promise<string[]>;
  /** Takes the text of a public key, or of a file of them. */
  add(publicKeys: string): Promise<Recipient[]>;
  /** Refuses to remove the last recipient that this user can open the store with. */
  remove(fingerprint: string): Promise<Recipient[]>;
  trust(fingerprints: readonly string[]): Promise<Recipient[]>;
  /** The fingerprint of each public key in a text such as `add` takes. It passes over every other line. */
  fingerprintsIn?(publicKeys: string): Promise<string[]>;
}

/** A key that was removed from a store, and the secrets that its holder may still know. */
export interface Exposure {
  readonly fingerprint: string;
  readonly comment: string;
  /** The keys of the entries that hold those secrets, without the erased ones. */
  readonly entries: readonly string[];
}

/** Someone else who can open a store. */
export interface Reader {
  /** For people. */
  readonly name: string;
  /** Every write is refused until the user approves them. */
  readonly awaitsApproval?: boolean;
}

/** The store's file as another machine, or an earlier commit, has it. */
export interface Version {
  /** For messages. */
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** A merge whose entries are decided. */
export interface Merge {
  readonly ours: Version;
  readonly theirs: Version;
  readonly base?: Version;
  readonly entries: Entries;
  /** The fingerprints of recipients to approve, and of those to leave out. */
  readonly trust: readonly string[];
  readonly drop: readonly string[];
  /** If set, the result becomes the store, provided that its file still holds these bytes. */
  readonly replaces?: Uint8Array;
}

/** What `multi merge`, and git's merges and diffs, do with a store that is one file. */
export interface Versions {
  readonly file: string;
  /** The recipients that a version names to someone who cannot open it. `multi join` approves these and no others. */
  fingerprints?(version: Version): string[];
  read(version: Version): Promise<{ entries: Entries; recipients: Recipient[] }>;
  /**
   * Merges all but the entries, and gives the new file, or nothing if the store no longer holds `replaces`.
   * A recipient that is not approved is a `denied` error. A fix that runs `multi merge` lists only the flags that get
   * past it, and the user sees them added to the whole command.
   */
  merge(merge: Merge): Promise<{ bytes: Uint8Array; recipients: Recipient[] } | undefined>;
}

/** An option that takes a value. The helper's parser, the CLI's flags and the help all come from it. */
export interface Option {
  readonly description: string;
  /** The value's name in the help, such as `FILE`. */
  readonly value: string;
  readonly short?: string;
  /** The value is a path: the backend gets it absolute, with `~` expanded. */
  readonly path?: boolean;
  /** The value names a variable that holds a secret. Read it with `Context.variable`. Such a store has no agent. */
  readonly variable?: boolean;
  /** The option may repeat: the backend gets an array. */
  readonly multiple?: boolean;
}

export type OptionValues = Readonly<Record<string, string | readonly string[] | undefined>>;

/** A backend's way to the user. Stdin and stdout are git's, so a backend never touches them. */
export interface Context {
  /** The product's config folder. It may not exist yet. */
  readonly configDir: string;
  /** Shows one line to the user. One that starts with `waiting for ` counts as a call of `waiting`. */
  warn(message: string, advice?: Advice): void;
  /** Says what this call waits for, such as `the keychain's dialog`. Those who wait behind the call see it too. */
  waiting?(what: string): void;
  /** Shows one line under `MULTI_TRACE=1`. */
  trace(message: string): void;
  /** The secret behind a `variable` option. It is gone from `process.env`, so that no child process inherits it. */
  variable?(name: string): string | undefined;
  /** The helper's line has `--read-only`, so a read must not write to the store, not even to tidy up. */
  readonly readOnly?: boolean;
  /**
   * Whether git forbids every prompt, dialogs too, through `credential.interactive`. It runs git, so call it only when
   * a person is needed. `askPassphrase` checks this by itself.
   */
  isUnattended?(): Promise<boolean>;
  /**
   * Asks for a passphrase. With `retry`, it first says that the last one was wrong. It rejects with a `locked` error,
   * whose reason is `no-terminal` where nobody can be asked, and `declined` where the user cancelled.
   */
  askPassphrase(prompt: string, options?: { readonly retry?: boolean }): Promise<string>;
}

/** The default export of a backend's module. */
export interface Backend<Values = OptionValues> {
  /** One line for `multi backends`. */
  readonly summary: string;
  readonly options: { readonly [Name in keyof Values]-?: Option };
  /**
   * The environment variables that choose the store or the account; `AWS_*` names a prefix.
   * The agent never shares what it read between requests that differ in one of them.
   */
  readonly environment?: readonly string[];
  /**
   * Those of `environment` that hold a path. The agent reads a relative one from the caller's folder.
   * Default: the names that end in FILE, DIR, HOME or BUNDLE.
   */
  readonly pathVariables?: readonly string[];
  /** The variables that it needs from a login session. `multi doctor` keeps them when it acts as a GUI client. */
  readonly sessionVariables?: readonly string[];
  /** The programs that it may run. `multi setup` notes their folders, which a GUI client's PATH may lack. */
  readonly programs?: readonly string[];
  /** It never opens a TLS connection, so git's request need not read `NODE_EXTRA_CA_CERTS` for it. */
  readonly offline?: boolean;
  /** Names a store without touching it. Git waits for this, so load heavy modules on first use. */
  open(options: Values, context: Context): Store;
}

/** An error as a finding. If the error has no advice, what follows the last `; ` of its message becomes the fix. */
export function findingOf(error: unknown, level: Finding['level'] = 'error'): Finding {
  const problem = isProblemError(error) ? error.problem : undefined;
  if (!problem) {
    const { message, fixes } = splitAtFix(messageOf(error));
    return { level, message, fix: fixes[0] };
  }
  const { reason, code, fixes = [] } = problem;
  const message = formatProblem({ ...problem, fixes: [] });
  return { level, message, fix: formatFixes(fixes), id: reason ?? code, fixes };
}
