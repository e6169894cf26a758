import { needs } from '@git-credential-multi/testing';
import { chmodSync, chownSync, mkdirSync, rmSync, utimesSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { AgentBox } from './rig';

async function running(line?) {
  const box = new AgentBox(line);
  await box.save('one');
  await box.expectShortcut('one');
  return box;
}

/** Git gets the right answer, a write is kept, and a new agent serves. */
async function expectRecovery(box, oldPid) {
  expect(await box.git('fill')).toMatchObject({ password: 'one', stderr: '' });
  await box.save('two');
  await box.expectShortcut('two');
  expect(box.pid).not.toBe(oldPid);
  await box.ended(oldPid);
}

for (const signal of ['SIGTERM', 'SIGKILL', 'SIGSTOP']) {
  needs('ps')(`it comes back after ${signal}`, async () => {
    const box = await running();
    const { pid } = box;
    process.kill(pid, signal);
    await expectRecovery(box, pid);
  });
}

needs('ps')('a store behind a stale socket is saved, and never starts git’s own daemon', async () => {
  const box = await running();
  const { pid } = box;
  const record = box.read(`${box.folder}/agent`);
  process.kill(pid, 'SIGKILL');
  await box.ended(pid);
  // As if both process ids had been reused.
  box.write(`${box.folder}/agent`, record.replace(/^\d+ \d+/, `${process.pid} ${process.pid}`));
  await box.save('two');
  expect(await box.password({}, { line: 'multi --no-agent' })).toBe('two');
  expect(await box.must('ps', ['-A', '-o', 'args='])).not.toContain(`credential-cache--daemon ${box.folder}`);
});

needs('ps')('a socket that takes requests and never answers keeps nobody waiting', async () => {
  const box = await running();
  const { pid } = box;
  process.kill(pid, 'SIGTERM');
  await box.ended(pid);
  const mute = createServer({ allowHalfOpen: true });
  await new Promise((done) => mute.listen(join(box.folder, 'socket'), done));
  onTestFinished(() => void mute.unref());
  await expectRecovery(box, pid);
});

needs('ps')('a keeper that dies is replaced', async () => {
  const box = await running();
  const keeper = (await box.must('ps', ['-A', '-o', 'pid=,ppid=,args='])).match(
    new RegExp(`(\\d+) +${box.pid} .*keeper`),
  )?.[1];
  process.kill(Number(keeper), 'SIGKILL');
  await box.save('two');
  await box.expectShortcut('two');
});

needs('ps')('an agent of an older version makes way', async () => {
  const box = new AgentBox();
  const program = join(box.copyProduct('copy'), 'git-credential-multi.js');
  box.line = `${program} --agent`;
  await box.save('one');
  await box.expectShortcut('one');
  const { pid } = box;
  utimesSync(program, new Date(), new Date());
  await expectRecovery(box, pid);
});

needs('ps')('a folder that others can enter is not used', async () => {
  const box = await running();
  const { pid } = box;
  chmodSync(box.folder, 0o777);
  await box.ended(pid);
  const result = await box.git('fill');
  expect(result.password).toBe('one');
  expect(result.stderr).toMatch(/going on without the agent: .* is not a folder that only you can enter/);
  expect(box.pid).toBeUndefined();
  expect((await box.run('multi', ['doctor'])).stdout).toContain('the agent cannot start');
});

test('it starts in the cache folder that completion has made', async () => {
  const box = new AgentBox();
  delete box.env.XDG_RUNTIME_DIR;
  await box.must('sh', ['-c', 'umask 022; multi autocomplete bash && multi agent:start && multi agent:stop']);
});

needs('ps')('it ends when its socket is gone', async () => {
  const box = await running();
  const { pid } = box;
  rmSync(box.folder, { recursive: true });
  await box.ended(pid);
  await expectRecovery(box, pid);
});

test('it works where the path of its socket is very long', async () => {
  const box = new AgentBox();
  box.env.XDG_RUNTIME_DIR = box.path('long'.repeat(40));
  mkdirSync(box.env.XDG_RUNTIME_DIR, { mode: 0o700 });
  await box.save('one');
  await box.expectShortcut('one');
  expect(box.exists(`${box.env.XDG_RUNTIME_DIR}/git-credential-multi/agent`)).toBe(true);
});

test("where XDG_RUNTIME_DIR is missing or another user's, it runs in the cache folder", async () => {
  const box = new AgentBox();
  const theirs = process.getuid() ? '/' : box.path('run');
  if (!process.getuid()) chownSync(theirs, 54321, 54321);
  for (const XDG_RUNTIME_DIR of [box.path('gone'), theirs]) {
    const options = { env: { XDG_RUNTIME_DIR } };
    await box.save(XDG_RUNTIME_DIR, {}, options);
    expect((await box.git('fill', {}, options)).stderr).toBe('');
    await box.expectShortcut(XDG_RUNTIME_DIR, {}, options);
  }
  expect([box.exists('.cache/git-credential-multi/agent'), box.exists('gone')]).toEqual([true, false]);
});

needs('ps', 'ssh-keygen')('after the idle timeout it ends, and the passphrase is asked again', async () => {
  const box = new AgentBox('multi --agent-timeout 2s');
  await box.withPassphrase();
  await box.save('one');
  expect(box.prompts).toBe(1);
  await box.ended(box.pid);
  expect(await box.password()).toBe('one');
  expect(box.prompts).toBe(2);
});
