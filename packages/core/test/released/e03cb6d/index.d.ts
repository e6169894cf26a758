declare class StoreError extends Error {
    readonly code: StoreErrorCode;
    readonly name = "StoreError";
    constructor(code: StoreErrorCode, message: string);
}
declare function fromBytes(bytes: Uint8Array): string;
declare function readFileIfExists(path: string): Buffer | undefined;
declare function replaceFile(path: string, bytes: Uint8Array): void;
declare function sameEntries(a: Entries, b: Entries): boolean;
declare function toBytes(text: string): Buffer;
declare function withLock<T>(path: string, work: () => Promise<T>): Promise<T>;
interface Backend<Values = OptionValues> {
    readonly summary: string;
    readonly options: {
        readonly [Name in keyof Values]-?: Option;
    };
    readonly environment?: readonly string[];
    open(options: Values, context: Context): Store;
}
interface Context {
    readonly configDir: string;
    warn(message: string): void;
    trace(message: string): void;
    variable?(name: string): string | undefined;
    readonly readOnly?: boolean;
    askPassphrase(prompt: string): Promise<string>;
}
interface Finding {
    readonly level: 'ok' | 'warning' | 'error';
    readonly message: string;
    readonly fix?: string;
}
interface Merge {
    readonly ours: Version;
    readonly theirs: Version;
    readonly base?: Version;
    readonly entries: Entries;
    readonly trust: readonly string[];
    readonly drop: readonly string[];
    readonly replaces?: Uint8Array;
}
interface Option {
    readonly description: string;
    readonly value: string;
    readonly short?: string;
    readonly path?: boolean;
    readonly variable?: boolean;
    readonly multiple?: boolean;
}
interface Reader {
    readonly name: string;
    readonly awaitsApproval?: boolean;
}
interface Recipient {
    readonly fingerprint: string;
    readonly type: string;
    readonly comment: string;
    readonly mine: boolean;
    readonly trusted: boolean;
}
interface Recipients {
    list(): Promise<Recipient[]>;
    mine(): Promise<string[]>;
    add(publicKeys: string): Promise<Recipient[]>;
    remove(fingerprint: string): Promise<Recipient[]>;
    trust(fingerprints: readonly string[]): Promise<Recipient[]>;
}
interface Store {
    readonly id: string;
    read(host: string): Promise<Entries>;
    update(hosts: readonly string[], change: Change): Promise<void>;
    hosts(): Promise<string[]>;
    check(): Promise<Finding[]>;
    readMany?(hosts: readonly string[]): Promise<PromiseSettledResult<Entries>[]>;
    files?(host: string): string[];
    readonly recipients?: Recipients;
    readers?(hosts: readonly string[]): Promise<Reader[]>;
    readonly versions?: Versions;
    upgrade?(): Promise<{
        backup: string;
    } | undefined>;
}
interface Version {
    readonly name: string;
    readonly bytes: Uint8Array;
}
interface Versions {
    readonly file: string;
    read(version: Version): Promise<{
        entries: Entries;
        recipients: Recipient[];
    }>;
    merge(merge: Merge): Promise<{
        bytes: Uint8Array;
        recipients: Recipient[];
    } | undefined>;
}
type Change = (current: Entries, host: string) => Entries;
type Entries = ReadonlyMap<string, Entry>;
type Entry = Readonly<Record<string, string>>;
type OptionValues = Readonly<Record<string, string | readonly string[] | undefined>>;
type StoreErrorCode = 'locked' | 'denied' | 'read-only' | 'unreachable' | 'corrupt' | 'invalid';
export { Backend, Change, Context, Entries, Entry, Finding, Merge, Option, OptionValues, Reader, Recipient, Recipients, Store, Version, Versions, fromBytes, toBytes, sameEntries, StoreError, StoreErrorCode, readFileIfExists, replaceFile, withLock };
