// Reads and merges other versions of the store's file. Which entries stay is the caller's decision.
import {
  type Merge,
  readFileIfExists,
  sameEntries,
  StoreError,
  type Version,
  type Versions,
  withLock,
} from '@git-credential-multi/core';
import { isDeepStrictEqual } from 'node:util';
import { multiFix } from './advice';
import { describeStanza } from './age/hints';
import { currentRecord } from './approvals';
import type { Document } from './document';
import type { LocalRecord } from './local-record';
import { describeStrangers, listAll, type Membership, membershipOf, UNLISTED } from './membership';
import {
  distinct,
  formatRecipient,
  includes,
  type Recipient,
  recipientProblem,
  sameRecipient,
} from './recipient';
import { unrecordedSecrets, withRemoval } from './removals';
import { type Snapshot, StoreFile } from './store-file';
import { type Draft, encrypt, save } from './write';

type Members = Readonly<Record<string, unknown>>;

/** A merge reads three versions twice, so that many are kept decrypted. */
const REMEMBERED = 3;

export function versionsOf(file: StoreFile): Omit<Versions, 'file'> {
  let recent: Snapshot[] = [];
  const open = async ({ name, bytes }: Version): Promise<Snapshot> => {
    let snapshot = recent.find((one) => one.bytes.equals(bytes));
    if (!snapshot) {
      const named = new StoreFile(name, file.keyring, file.context);
      snapshot = await named.parse(await named.decrypt(Buffer.from(bytes)));
    }
    recent = [...new Set([snapshot, ...recent])].slice(0, REMEMBERED);
    return snapshot;
  };
  // Every version is judged by the approvals that this machine has for the store itself.
  const draftOf = async (snapshot: Snapshot, record?: LocalRecord): Promise<Draft> => {
    const { format, document } = snapshot;
    return { ...(await membershipOf(snapshot, file, record)), format, document };
  };

  return {
    async read(version) {
      const draft = await draftOf(await open(version));
      return { entries: draft.document.entries, recipients: listAll(draft) };
    },

    async merge(merge) {
      const sides = [await open(merge.ours), await open(merge.theirs)] as const;
      // A removal that either side knows of ends the approval for both.
      const record = await currentRecord(
        file,
        sides.map(({ document }) => document),
      );
      const [ours, theirs] = [await draftOf(sides[0], record), await draftOf(sides[1], record)];
      const base = merge.base && (await draftOf(await open(merge.base), record));
      const draft = withRemovalsOf([ours, theirs], merged(ours, theirs, base, merge));
      const same = sameContents(draft, ours);
      if (!same) assertEncryptable(draft);
      const bytes = same ? Buffer.from(merge.ours.bytes) : await encrypt(draft);
      const result = { bytes, recipients: listAll(draft) };
      const { replaces } = merge;
      if (!replaces || bytes.equals(replaces)) return result;
      return withLock(file.lockPath, async () => {
        if (!readFileIfExists(file.path)?.equals(replaces)) return undefined;
        await save(file, draft, bytes);
        return result;
      });
    },
  };
}

function merged(ours: Draft, theirs: Draft, base: Draft | undefined, { entries, trust, drop }: Merge): Draft {
  const format = ours.format === 'original' && theirs.format === 'original' ? 'original' : 'age';
  const all = distinct([...ours.recipients, ...theirs.recipients]);
  const unknown = [...trust, ...drop].find(
    (fingerprint) => fingerprint !== UNLISTED && !includes(all, { fingerprint }),
  );
  if (unknown)
    throw new StoreError('invalid', `neither version has the recipient ${unknown}`, {
      reason: 'unknown-recipient',
      fixes: ['check the fingerprint'],
    });

  const kept = all.flatMap((one) => {
    const [a, b, old] = [ours, theirs, base].map((side) => side && sameRecipient(side.recipients, one));
    if (drop.includes(one.fingerprint) || (old && !(a && b))) return [];
    return { ...one, agent: a?.agent ?? b?.agent };
  });
  // The original format has one key, which may be too short for age.
  const recipients = format === 'original' ? kept.slice(0, 1) : kept.filter((one) => !recipientProblem(one));
  const among = (part: 'mine' | 'trusted' | 'returned'): Recipient[] =>
    recipients.filter((one) => includes([...ours[part], ...theirs[part]], one));
  // Without a base, a key that one side lacks may have been removed there, after this machine approved it.
  const mayBeRemoved = (one: Recipient): boolean =>
    !base && !includes(among('mine'), one) && ![ours, theirs].every((side) => includes(side.recipients, one));
  const membership: Membership = {
    recipients,
    mine: among('mine'),
    trusted: distinct([
      ...among('trusted').filter((one) => !mayBeRemoved(one)),
      ...recipients.filter(({ fingerprint }) => trust.includes(fingerprint)),
    ]),
    returned: among('returned'),
    unlisted: drop.includes(UNLISTED) ? [] : [...ours.unlisted, ...theirs.unlisted],
  };
  return {
    ...membership,
    format,
    document: { ...mergedRest(ours.document, theirs.document, base?.document), entries },
  };
}

/**
 * Records what each key that the merge leaves out could read. That includes secrets which the other side saved after
 * the removal.
 */
function withRemovalsOf(sides: readonly Draft[], draft: Draft): Draft {
  if (draft.format === 'original') return draft;
  let { document } = draft;
  for (const side of sides) {
    for (const key of listAll(side).filter((one) => !includes(listAll(draft), one))) {
      const secrets = unrecordedSecrets(document, key, side.document.entries);
      if (secrets.length) document = withRemoval(document, key, secrets);
    }
  }
  return { ...draft, document };
}

/**
 * Merges everything except the entries. If both sides changed a value, ours stays and theirs moves to
 * `$multi.shadowed`.
 */
function mergedRest(ours: Document, theirs: Document, base?: Document): Document {
  const shadowed: unknown[] = [];
  const mergedMembers = (a: Members, b: Members, old: Members = {}): Members => {
    const pairs = Object.keys({ ...a, ...b }).map((name): [string, unknown] => {
      const [one, other] = [a[name], b[name]];
      if (isDeepStrictEqual(one, other) || isDeepStrictEqual(other, old[name])) return [name, one];
      if (one === undefined || isDeepStrictEqual(one, old[name])) return [name, other];
      if (Array.isArray(one) && Array.isArray(other)) return [name, union(one, other)];
      if (other !== undefined) shadowed.push({ [name]: other });
      return [name, one];
    });
    return Object.fromEntries(pairs.filter(([, value]) => value !== undefined));
  };
  const reserved = mergedMembers(ours.reserved, theirs.reserved, base?.reserved);
  const multi = mergedMembers(ours.multi, theirs.multi, base?.multi);
  return {
    ...ours,
    reserved,
    multi: shadowed.length ? { ...multi, shadowed: union([multi.shadowed ?? []].flat(), shadowed) } : multi,
    literals: new Map([...(theirs.literals ?? []), ...(ours.literals ?? [])]),
  };
}

function union(first: readonly unknown[], second: readonly unknown[]): unknown[] {
  return [...first, ...second.filter((item) => !first.some((other) => isDeepStrictEqual(item, other)))];
}

function sameContents(a: Draft, b: Draft): boolean {
  const rest = ({ format, recipients, unlisted, document }: Draft): unknown => [
    format,
    recipients.map(formatRecipient),
    unlisted.length > 0,
    document.multi,
    document.reserved,
  ];
  return isDeepStrictEqual(rest(a), rest(b)) && sameEntries(a.document.entries, b.document.entries);
}

function assertEncryptable(draft: Draft): void {
  const { recipients, trusted, mine, unlisted } = draft;
  const strangers = recipients.filter((one) => !includes(trusted, one));
  if (strangers.length) {
    const mergeWith = (flag: string): string[] => [
      'multi',
      'merge',
      ...strangers.flatMap(({ fingerprint }) => [flag, fingerprint]),
    ];
    throw new StoreError(
      'denied',
      `the merge has a recipient that was not approved on this machine, or that one side may have removed: ${describeStrangers(draft)}`,
      {
        reason: 'untrusted',
        fixes: [
          { say: 'leave the key out with', run: mergeWith('--drop') },
          { say: 'if it should have access, approve it with', run: mergeWith('--trust') },
        ],
      },
    );
  }
  if (unlisted.length) {
    throw new StoreError(
      'denied',
      `a version also opens with ${unlisted.map(describeStanza).join(', ')}, whose public key it does not list`,
      {
        reason: 'unlisted',
        fixes: [{ say: 'leave it out with', run: ['multi', 'merge', '--drop', UNLISTED] }],
      },
    );
  }
  if (!mine.length)
    throw new StoreError('invalid', 'the merge would leave no key that you can open the store with', {
      reason: 'last-key',
      fixes: [multiFix('first add a key of yours with', 'keys:add')],
    });
}
