declare class StoreError extends Error {
    readonly code: StoreErrorCode;
    readonly name = "StoreError";
    constructor(code: StoreErrorCode, message: string);
}
declare const GIT_FIELDS: readonly string[];
declare function clearDeadLocks(configDir: string, backend: string): Promise<void>;
declare function decodeText(bytes: Buffer): string;
declare function displayKey(stored: string): string;
declare function expandPath(path: string): string;
declare function fileFailure(action: string, error: unknown): Error;
declare function fileStamp(path: string): string;
declare function findingOf(error: unknown, level?: Finding['level']): Finding;
declare function formatDictionary({ entries, multi, reserved, literals }: Dictionary): string;
declare function hostOf(key: string): string;
declare function isEntry(value: unknown): value is Entry;
declare function isErasedKey(key: string): boolean;
declare function isObject(value: unknown): value is Record<string, unknown>;
declare function isStoreError(error: unknown, code?: StoreErrorCode): error is StoreError;
declare function lockPath(configDir: string, backend: string, subject: string): string;
declare function makeFolder(path: string): void;
declare function mapFewAtOnce<T, R>(items: Iterable<T>, work: (item: T) => Promise<R>, { firstAlone }?: {
    firstAlone?: boolean | undefined;
}): Promise<R[]>;
declare function mayPrompt(): boolean;
declare function messageOf(error: unknown): string;
declare function percentDecode(text: string): string;
declare function percentEncode(text: string, unsafe: RegExp): string;
declare function pinentryTerminal(): string | undefined;
declare function quoteWord(word: string): string;
declare function readDictionary(bytes: Buffer, leniency?: Leniency): Promise<Dictionary & {
    readonly comments: readonly string[];
}>;
declare function readGpgStatus(output: string): GpgStatus;
declare function realPath(path: string): string;
declare function runProgram(program: string, args: readonly string[], options: RunOptions): Promise<Outcome>;
declare function sameEntry(a: Entry | undefined, b: Entry | undefined): boolean;
interface Dictionary {
    readonly entries: Entries;
    readonly multi: Readonly<Record<string, unknown>>;
    readonly reserved: Readonly<Record<string, unknown>>;
    readonly literals?: Literals;
}
interface Finding {
    readonly level: 'ok' | 'warning' | 'error';
    readonly message: string;
    readonly fix?: string;
}
interface GpgStatus {
    readonly lines: (keyword: string) => string[][];
    readonly decrypted: boolean;
    readonly keyErrors: readonly number[];
}
interface Leniency {
    readonly stored?: boolean;
    readonly lenient?: boolean;
}
interface Outcome {
    readonly code: number;
    readonly stdout: Buffer;
    readonly stderr: string;
}
interface RunOptions {
    readonly input?: Buffer;
    readonly env?: NodeJS.ProcessEnv;
    readonly prompts?: boolean;
    readonly lingers?: boolean;
    readonly survives?: boolean;
    readonly ifMissing: string;
}
type Entries = ReadonlyMap<string, Entry>;
type Entry = Readonly<Record<string, string>>;
type Literals = ReadonlyMap<string, ReadonlyMap<string, {
    text: string;
    value: unknown;
}>>;
type StoreErrorCode = 'locked' | 'denied' | 'read-only' | 'unreachable' | 'corrupt' | 'invalid';
export { percentDecode, percentEncode, fileFailure, isStoreError, messageOf, expandPath, fileStamp, realPath, pinentryTerminal, readGpgStatus, clearDeadLocks, lockPath, mapFewAtOnce, mayPrompt, quoteWord, runProgram, makeFolder, decodeText, displayKey, hostOf, findingOf, Dictionary, formatDictionary, readDictionary, isErasedKey, GIT_FIELDS, isEntry, isObject, sameEntry };
