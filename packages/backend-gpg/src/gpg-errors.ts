// Why gpg failed, in words for people.
import { type Fix, StoreError } from '@git-credential-multi/core';
import { mayPrompt, readGpgStatus } from '@git-credential-multi/core/kit';
import { unlockFix } from './advice';
import { damagedFile } from './cipher';

/** From libgpg-error. */
const ERRORS = {
  badPassphrase: 11,
  noSecretKey: 17,
  noPinentry: 85,
  badPin: 87,
  cancelled: 99,
  allCancelled: 198,
};
const NOT_TRUSTED = '10';

function lastMessage(stderr: string): string {
  return [...stderr.matchAll(/^gpg: (.*)$/gm)].at(-1)?.[1] ?? 'it gave no reason';
}

export function otherFailure(action: string, stderr: string): StoreError {
  return new StoreError('unreachable', `gpg cannot ${action} (${lastMessage(stderr)})`, {
    reason: 'gpg-failed',
    fixes: ['check your gpg setup'],
  });
}

export function decryptFailure(stderr: string, label: string, mayAsk: boolean): StoreError {
  const { lines, keyErrors } = readGpgStatus(stderr);
  const count = (keyword: string): number => lines(keyword).length;
  const locked = (reason: string, problem: string, ...fixes: Fix[]): StoreError =>
    new StoreError('locked', `cannot open ${label}: ${problem}`, { reason, fixes });
  const code = keyErrors.find((each) => each !== ERRORS.noSecretKey);

  if (code === ERRORS.badPassphrase || code === ERRORS.badPin)
    return locked('wrong-passphrase', 'the passphrase or PIN is wrong');
  // pinentry-tty also reports a cancel where it has no terminal.
  const flavour = lines('PINENTRY_LAUNCHED')[0]?.[1];
  if ((code === ERRORS.cancelled || code === ERRORS.allCancelled) && flavour !== 'tty')
    return new StoreError('denied', `cannot open ${label}: gpg's dialog was closed`, {
      reason: 'declined',
      fixes: ['try again and answer it'],
    });
  if (code !== undefined && (code === ERRORS.noPinentry || count('PINENTRY_LAUNCHED'))) {
    const unlock = unlockFix('unlock it with', label);
    if (!mayAsk)
      return locked(
        'no-terminal',
        "the gpg key is locked and git's credential.interactive forbids asking",
        unlock,
      );
    return mayPrompt()
      ? locked('no-terminal', 'the gpg key is locked and pinentry got no answer', 'use a terminal', unlock)
      : locked(
          'no-terminal',
          'the gpg key is locked and GIT_TERMINAL_PROMPT=0 forbids asking on the terminal, as does a background job',
          unlock,
        );
  }
  if (count('ENC_TO') && count('NO_SECKEY') >= count('ENC_TO')) {
    const ids = lines('NO_SECKEY').map(([id]) => id);
    return locked('no-key', `gpg has no secret key for ${ids.join(' or ')}`, 'import one', 'check GNUPGHOME');
  }
  const damaged = ['NODATA', 'UNEXPECTED', 'BADMDC', 'DECRYPTION_INFO', 'PLAINTEXT'].some(count);
  if (damaged) return damagedFile(label);
  // With `quiet` in gpg.conf, this is all that gpg tells.
  if (count('DECRYPTION_FAILED'))
    return locked('gpg-failed', 'its gpg key is locked or missing', unlockFix('try', label));
  return otherFailure(`open ${label}`, stderr);
}

export function encryptFailure(stderr: string): StoreError {
  const [reason, ...words] = readGpgStatus(stderr).lines('INV_RECP')[0] ?? [];
  if (reason === undefined) return otherFailure('encrypt', stderr);
  const id = words.join(' ').replace(/^<(.*)>$/, '$1');
  if (reason === NOT_TRUSTED) {
    return new StoreError('invalid', `gpg does not trust the key of ${id}`, {
      reason: 'untrusted',
      fixes: [{ say: 'check its fingerprint, then run', run: ['gpg', '--lsign-key', id] }],
    });
  }
  return new StoreError('invalid', `gpg has no usable public key for ${id}`, {
    reason: 'bad-recipient',
    fixes: ['import it', 'renew it if it has expired'],
  });
}
