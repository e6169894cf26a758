declare function backendContract(test: Test, create: () => ContractSubject | Promise<ContractSubject>): void;
interface ContractSubject {
    open(): Store;
    revision(): unknown;
    damage(): void | Promise<void>;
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
type Test = (name: string, body: () => Promise<void>) => unknown;
export { backendContract, ContractSubject };
