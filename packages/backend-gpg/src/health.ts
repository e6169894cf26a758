import type { Finding } from '@git-credential-multi/core';
import { fileFailure, findingOf } from '@git-credential-multi/core/kit';
import { accessSync, constants, existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { assertNotMissing } from './absence';
import { errorWithDir, initWords, passFix, withDir } from './advice';
import { assertApproved, findRemovals } from './approvals';
import { repositoryOf } from './commit';
import { foldersUpTo, hostFolder, namesOf, surveyStore } from './folders';
import { displayName, fitsHost, OUR_FOLDER } from './names';
import type { Parts } from './parts';
import { recipientFinder, type RecipientList } from './recipients';

/** Decrypts nothing, so that it never prompts. */
export async function checkHealth(parts: Parts): Promise<Finding[]> {
  const { dir } = parts.options;
  const findings: Finding[] = [];
  try {
    findings.push(...(await (await parts.cipher()).check()));
    assertNotMissing(parts);
    const { hosts, strays } = surveyStore(parts.root);
    findings.push(...checkFiles(parts.root, hosts, strays));
    if (!parts.context.readOnly) findings.push(...(await checkRecipients(parts, hosts)));
  } catch (error) {
    findings.push(findingOf(errorWithDir(dir, error)));
  }
  return findings.map((finding) => withDir(dir, finding));
}

function checkFiles(root: string, hosts: readonly string[], strays: readonly string[]): Finding[] {
  const ours = join(root, OUR_FOLDER);
  const files = hosts.flatMap((host) => namesOf(root, host).map((name) => ({ host, name })));
  const misnamed = files.filter(({ host, name }) => !fitsHost(name, host));
  const count = files.length - misnamed.length;
  const commits = repositoryOf(root, ours) ? '; changes are committed' : '';
  const findings: Finding[] = [
    {
      id: 'file-count',
      level: 'ok',
      message: `${ours} has ${count} file${count === 1 ? '' : 's'}${commits}`,
    },
  ];
  const ignored = [
    ...strays.map((name) => `${OUR_FOLDER}/${name}`),
    ...misnamed.map(({ host, name }) => displayName(host, name)),
  ];
  for (const name of ignored) {
    findings.push({
      id: 'ignored-file',
      level: 'warning',
      message: `${name} is ignored`,
      fixes: [passFix('move it with', 'mv', name, `${OUR_FOLDER}/HOST/KEY`)],
    });
  }
  const nearest = foldersUpTo(root, ours).find((folder) => existsSync(folder));
  try {
    if (nearest) accessSync(nearest, constants.W_OK);
  } catch (error) {
    findings.push(findingOf(fileFailure(`write to ${nearest}`, error), 'warning'));
  }
  return findings;
}

async function checkRecipients(parts: Parts, hosts: readonly string[]): Promise<Finding[]> {
  const cipher = await parts.cipher();
  const recipientsOf = recipientFinder(parts);
  const lists = new Map<string, RecipientList>();
  const folders = [join(parts.root, OUR_FOLDER), ...hosts.map((host) => hostFolder(parts.root, host))];
  const approvals = await findRemovals(parts, folders);
  for (const folder of folders) {
    const list = await recipientsOf(folder);
    if (isAbsolute(list.source)) assertApproved(parts, approvals, folder, list);
    lists.set(list.source, list);
  }
  const findings: Finding[] = [];
  for (const { ids, source } of lists.values()) {
    const message = `new files are encrypted to ${ids.join(', ')} (from ${source})`;
    const mine = await cipher.hasKeyFor(await cipher.encrypt(Buffer.from('check'), ids));
    const addOwn = isAbsolute(source)
      ? passFix('add your own key with', ...initWords(parts.root, source, [...ids, 'YOUR-KEY']))
      : 'add your own key there';
    const fixes = ['import one of their secret keys', addOwn];
    findings.push(
      mine
        ? { id: 'recipients', level: 'ok', message }
        : {
            id: 'not-a-recipient',
            level: 'error',
            message: `${message}, and you could not open them`,
            fixes,
          },
    );
  }
  return findings;
}
