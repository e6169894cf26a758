// The `multi keys` commands. They list and approve recipients, while `pass init` changes them.
import { type Recipient, StoreError } from '@git-credential-multi/core';
import { join } from 'node:path';
import { assertNotMissing } from './absence';
import { passFix } from './advice';
import { findRemovals, returnedIds } from './approvals';
import { hostFolder, surveyStore } from './folders';
import { idsFor } from './id-lists';
import { OUR_FOLDER } from './names';
import type { Parts } from './parts';
import { isMine } from './recipients';

function allFolders({ root }: Parts): string[] {
  return [join(root, OUR_FOLDER), ...surveyStore(root).hosts.map((host) => hostFolder(root, host))];
}

export async function list(parts: Parts): Promise<Recipient[]> {
  assertNotMissing(parts);
  const approvals = await findRemovals(parts, allFolders(parts));
  const { lists, removed } = approvals;
  const waiting = [...Object.keys(lists), ...removed.map(({ folder }) => folder)].flatMap((name) =>
    returnedIds(approvals, name, idsFor(lists, name) ?? []),
  );
  const recipients: Recipient[] = [];
  for (const id of new Set(Object.values(lists).flat())) {
    // A key that gpg cannot encrypt to must be listed all the same.
    const mine = await isMine(parts, id).catch(() => false);
    const returned = waiting.includes(id);
    recipients.push({ fingerprint: id, type: 'openpgp', comment: '', mine, trusted: !returned, returned });
  }
  return recipients;
}

export async function trust(parts: Parts, ids: readonly string[]): Promise<Recipient[]> {
  const all = await list(parts);
  const unknown = ids.find((id) => !all.some(({ fingerprint }) => fingerprint === id));
  if (unknown !== undefined)
    throw new StoreError('invalid', `the store has no recipient ${unknown}`, {
      reason: 'unknown-recipient',
      fixes: [{ say: 'see', run: ['multi', 'keys:list'], onStore: true }],
    });
  const waiting = all.filter(({ fingerprint, trusted }) => !trusted && ids.includes(fingerprint));
  const approve = waiting.map(({ fingerprint }) => fingerprint);
  await findRemovals(parts, allFolders(parts), { save: true, approve });
  return waiting.map((recipient) => ({ ...recipient, trusted: true, returned: false }));
}

export function managedByPass({ root }: Parts): StoreError {
  return new StoreError('invalid', `${root} is a pass store, so gpg and pass manage its keys`, {
    reason: 'bad-option',
    fixes: [passFix('name every key that should open it in', 'init', 'KEY...')],
  });
}
