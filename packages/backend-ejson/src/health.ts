import { type Finding, readFileIfExists } from '@git-credential-multi/core';
import { assertResponsive, findingOf, problemOf, realPath } from '@git-credential-multi/core/kit';
import { statSync } from 'node:fs';
import { multiFix } from './advice';
import { hintsIn } from './age/hints';
import { parseAgeFile } from './age/read';
import { isInWorkTree } from './git-history';
import { whyUnusable } from './identities/identity-file';
import { isNoPassphrase } from './identities/keyring';
import { assertAllListed, assertAllTrusted, membershipOf } from './membership';
import type { StoreFile } from './store-file';

/** The findings of `multi doctor` for a store. It never asks for a passphrase. */
export async function checkHealth(file: StoreFile): Promise<Finding[]> {
  try {
    assertResponsive(file.path);
  } catch (error) {
    return [findingOf(error)];
  }
  const identityFiles = (await file.keyring.identities())
    .filter(({ secret }) => secret !== 'missing')
    .map(({ path }) => path);
  const modes = [
    ...checkMode(file.path, forbiddenForStore(realPath(file.path))),
    ...[...new Set(identityFiles)].flatMap((path) => checkMode(path, 0o077)),
  ];
  try {
    return [...(await checkOpening(file)), ...modes];
  } catch (error) {
    if (isNoPassphrase(error)) {
      return [
        {
          id: 'needs-passphrase',
          level: 'ok',
          message: `${file.path} opens with ${error.path}, after its passphrase`,
        },
        ...modes,
      ];
    }
    return [findingOf(error), ...modes];
  }
}

async function checkOpening(file: StoreFile): Promise<Finding[]> {
  const { path, keyring } = file;
  const snapshot = await file.load({ ask: 'ssh-agent' });
  if (!snapshot) return [await checkFirstIdentity(file)];
  // Approvals matter only for writes, so a store that git only reads needs none.
  if (!file.context.readOnly) {
    const membership = await membershipOf(snapshot, file);
    assertAllListed(path, membership.unlisted, '');
    assertAllTrusted(path, membership, '');
  }
  const findings: Finding[] = [
    {
      id: 'store-opens',
      level: 'ok',
      message: `${path} opens with ${snapshot.source} (${snapshot.opener.fingerprint})`,
    },
  ];
  if (snapshot.format === 'original') {
    const message = `${path} is in the original format, which is slow and allows only one key`;
    findings.push({
      id: 'original-format',
      level: 'warning',
      message,
      fixes: [{ ...multiFix('run', 'upgrade'), after: 'once no machine uses git-credential-ejson any more' }],
    });
  }
  for (const error of keyring.passedOver.values())
    findings.push(keyFinding('warning', error, 'repair or delete that key file'));
  return findings;
}

async function checkFirstIdentity({ path, keyring }: StoreFile): Promise<Finding> {
  const identities = await keyring.identities();
  const [error] = [...keyring.passedOver.values(), ...identities.flatMap((one) => whyUnusable(one) ?? [])];
  if (error && keyring.named.length)
    return keyFinding('error', error, keyring.variableAdvice ?? 'name another key with -k');
  const key =
    identities.find((identity) => !whyUnusable(identity))?.path ??
    'a key in ssh-agent, or else a new age key';
  return { id: 'no-store-yet', level: 'ok', message: `${path} does not exist yet; it will open with ${key}` };
}

function keyFinding(level: Finding['level'], error: Error, fix: string): Finding {
  const { message, fixes = [] } = problemOf(error);
  return { id: 'bad-key', level, message, fixes: [...fixes, fix] };
}

/**
 * The mode bits that deserve a warning. A store that travels gets the umask's mode at each pull, so `chmod` would not
 * last. It is encrypted, and has copies elsewhere anyway.
 */
function forbiddenForStore(path: string): number {
  return isInWorkTree(path) || hasSeveralKeys(path) ? 0o002 | (process.umask() & 0o020) : 0o077;
}

/** This is the only sign that a bare repository of dotfiles or a sync program carries the store. */
function hasSeveralKeys(path: string): boolean {
  try {
    return hintsIn(parseAgeFile(readFileIfExists(path) ?? Buffer.alloc(0)).stanzas).length > 1;
  } catch {
    // It is missing, damaged or in the original format, which `checkOpening` reports.
    return false;
  }
}

function checkMode(path: string, forbidden: number): Finding[] {
  // Windows has no such modes.
  if (process.platform === 'win32') return [];
  try {
    const { mode, uid } = statSync(path);
    // If another user owns the file, they have shared it on purpose.
    if (!(mode & forbidden) || uid !== process.getuid?.()) return [];
  } catch {
    return [];
  }
  return [
    {
      id: 'loose-mode',
      level: 'warning',
      message: `other users have access to ${path}`,
      fixes: [{ run: ['chmod', '600', path] }],
    },
  ];
}
