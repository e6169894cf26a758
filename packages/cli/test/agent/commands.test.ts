import { needs, SETUP_LINE } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';
import { AgentBox } from './rig';

needs('ps')('agent:start, agent:status and agent:stop', async () => {
  const box = new AgentBox('multi');
  const json = async (...args) => JSON.parse((await box.run('multi', [...args, '--json'])).stdout);
  expect(await box.run('multi', ['agent:status'])).toEqual({
    code: 1,
    stdout: 'The agent is not running.\n',
    stderr: '',
  });
  expect(await json('agent:status')).toEqual({ running: false });

  const started = await json('agent:start', '--timeout', '2h');
  const { pid } = box;
  expect(started).toEqual({ started: true, pid, timeout: 7200 });
  expect(await json('agent:start')).toEqual({ started: false, pid, timeout: 7200 });

  await box.save('one');
  await box.expectShortcut('one');
  const id = `ejson:${box.path('.credentials.json.enc')}`;
  expect(await json('agent:status')).toEqual({
    running: true,
    pid,
    socket: `${box.folder}/socket`,
    timeout: 7200,
    stores: [{ id, closesIn: expect.any(Number) }],
  });
  expect(await box.must('multi', ['agent:status'])).toContain(id);

  expect(await json('agent:stop')).toEqual({ stopped: true });
  await box.ended(pid);
  expect(await json('agent:stop')).toEqual({ stopped: false });
  expect(await box.password()).toBe('one');
  expect(box.pid).toBeUndefined();
});

needs('ssh-keygen')(
  'a passphrase typed for a command starts the agent, unless the user said not to',
  async () => {
    const box = new AgentBox('multi --no-agent');
    await box.withPassphrase();
    await box.save('one');
    await box.must('multi', ['list', '--no-agent']);
    await box.must('multi', ['migrate', '--to', 'ejson -f copy', '--dry-run', '--no-agent']);
    expect(await box.password({}, { line: 'multi --agent', env: { MULTI_NO_AGENT: '1' } })).toBe('one');
    await box.must('git', ['config', '--global', 'credential.helper', box.line]);
    await box.must('multi', ['export', '--format', 'json']);
    expect([box.prompts, box.pid]).toEqual([5, undefined]);

    await box.must('multi', ['setup', '--agent', '--yes']);
    expect(await box.must('git', ['config', 'credential.helper'])).toBe(
      `${SETUP_LINE} --backend ejson --agent\n`,
    );
    await box.must('multi', ['list']);
    await box.expectShortcut('one', {}, { line: '!git-credential-multi --backend ejson --agent' });
    await box.expectShortcut('one', {}, { line: `${SETUP_LINE} --backend ejson --agent` });
    expect(box.prompts).toBe(6);
  },
);

test('a timeout that cannot be read is refused', async () => {
  const result = await new AgentBox().run('multi', ['agent:start', '--timeout', 'soon']);
  expect(result).toMatchObject({
    code: 2,
    stderr: 'multi: "soon" is not a timeout; give one such as 90s, 15m or 8h\n',
  });
});
