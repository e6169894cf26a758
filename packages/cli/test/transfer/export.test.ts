import { needs, Sandbox, Terminal } from '@git-credential-multi/testing';
import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { contents, EVERY_KIND, fill, multi } from './fixtures';

async function fullBox(): Promise<Sandbox> {
  const box = new Sandbox();
  await fill(box, EVERY_KIND);
  return box;
}

const modeOf = (path: string) => statSync(path).mode & 0o777;

test('JSON goes to a file that only its owner can read, and imports as it was', async () => {
  const box = await fullBox();
  await box.must('sh', ['-c', 'umask 0; multi export named && multi export >redirected']);
  expect([modeOf(box.path('named')), modeOf(box.path('redirected'))]).toEqual([0o600, 0o600]);
  expect(box.read('redirected')).toBe(box.read('named'));
  await box.must('multi', ['import', 'named', '-f', 'copy']);
  expect(await contents(box, '-f', 'copy')).toEqual(EVERY_KIND);
});

test('a file is replaced only with --force, and the store never', async () => {
  const box = await fullBox();
  box.write('out', 'mine', 0o644);
  expect(await multi(box, 'export', 'out')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--force'),
  });
  expect(box.read('out')).toBe('mine');
  expect((await multi(box, 'export', '.credentials.json.enc', '--force')).stderr).toContain(
    'is the store itself',
  );
  await box.must('multi', ['export', 'out', '--force']);
  expect([modeOf(box.path('out')), JSON.parse(box.read('out'))]).toEqual([0o600, EVERY_KIND]);
});

test('a named pipe is written to, and not replaced', async () => {
  const box = await fullBox();
  const text = await box.must('sh', ['-c', 'mkfifo pipe; multi export pipe & cat pipe; wait; test -p pipe']);
  expect(JSON.parse(text)).toEqual(EVERY_KIND);
});

test('git-credentials names what it cannot hold', async () => {
  expect(await multi(await fullBox(), 'export', '--format', 'git-credentials')).toMatchInlineSnapshot(`
    {
      "code": 0,
      "stderr": "multi: HTTPS://Spelled.test:443/acme is left out: the format has no rules for a path
    multi: *.corp.test is left out: the format has no wildcards
    multi: alias.test is left out: it has no password
    multi: h.test:8080: written without note
    multi: h.test:8080: the rule is written as a login for https
    multi: https://ann@h.test: written without password_expiry_utc, oauth_refresh_token
    multi: https://old@h.test is left out: that is an erased copy
    ",
      "stdout": "https://ci:%20gr%C3%BCn%C2%A3%3D1%20@h.test:8080
    https://ann:a@h.test
    cert://:c@/%2Fhome/ann/cert.p12
    https://bob:b@h.test
    ",
    }
  `);
});

needs('script')('it asks before it prints secrets on a terminal', async () => {
  const terminal = new Terminal(await fullBox(), 'multi export; multi export');
  await terminal.answer('Show every secret on this terminal? [y/N]', '\r');
  await terminal.answer('Show every secret on this terminal? [y/N]', '');
  expect(terminal.screen).not.toContain('grün');
  await terminal.answer('', 'y\r');
  expect(await terminal.exitCode).toBe(0);
  expect(terminal.screen).toContain('grün');
});
