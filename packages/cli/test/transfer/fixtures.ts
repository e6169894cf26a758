import { Sandbox, SecretsManager } from '@git-credential-multi/testing';
import { onTestFinished } from 'vitest';

export const ERASED = '$erased 2026-01-01T00:00:00.000Z 2999-01-01T00:00:00.000Z https://old@h.test';

export function login(username: string, password: string, day = 1) {
  return { $kind: 'login', username, password, $saved: `2026-01-0${day}T00:00:00.000Z` };
}

export const EVERY_KIND = {
  'h.test:8080': { username: 'ci', password: ' grün£=1 ', note: 'two\nlines' },
  'HTTPS://Spelled.test:443/acme': { username: '', password: 'a\udcfcb' },
  '*.corp.test': { authtype: 'Bearer', credential: 'x'.repeat(3000) },
  'alias.test': { host: 'h.test', quit: '1' },
  'https://ann@h.test': {
    ...login('ann', 'a', 2),
    password_expiry_utc: '9999999999',
    oauth_refresh_token: 'r',
  },
  'https://bob@h.test': login('bob', 'b', 1),
  'cert://@//home/ann/cert.p12': login('', 'c'),
  $multi: { version: 1, erased: { [ERASED]: login('old', 'o') } },
};

/** Puts a dictionary into a store. `flags` name it. */
export async function fill(box: Sandbox, dictionary: object, ...flags: string[]): Promise<void> {
  await box.must('multi', ['import', '-', ...flags], { input: JSON.stringify(dictionary) });
}

/** A store's dictionary, which is empty where there is nothing to export. */
export async function contents(
  box: Sandbox,
  ...flags: string[]
): Promise<Record<string, Record<string, unknown>>> {
  const { code, stdout, stderr } = await box.run('multi', ['export', ...flags]);
  if (code !== 0 && !stderr.includes('has no entries')) throw new Error(stderr);
  return JSON.parse(stdout || '{}');
}

/** Runs `multi`, with `~` for the sandbox's home in what it prints. */
export async function multi(box: Sandbox, ...args: string[]) {
  const { code, stdout, stderr } = await box.run('multi', args);
  return { code, stdout: stdout.replaceAll(box.home, '~'), stderr: stderr.replaceAll(box.home, '~') };
}

export async function boxWithAws(): Promise<{ box: Sandbox; aws: SecretsManager }> {
  const box = new Sandbox();
  const aws = await SecretsManager.start();
  onTestFinished(() => aws.close());
  Object.assign(box.env, aws.env());
  return { box, aws };
}
