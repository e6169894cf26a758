import { needs, Terminal } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import { setUp } from './setup';

needs('script')('setup offers the agent for a remote store once, and takes a yes', async () => {
  const { box } = await setUp();
  const line = () => box.must('git', ['config', 'credential.helper']);
  const setup = async (flags: string, reply: string) => {
    const terminal = new Terminal(box, `multi setup ${flags} && multi setup`);
    await terminal.answer('in memory? [Y/n] ', reply);
    await terminal.answer('Continue? [Y/n] ', '\r');
    expect(await terminal.exitCode).toBe(0);
    expect(terminal.screen.match(/\[Y\/n\]/g)).toHaveLength(2);
  };
  await setup('--backend aws', 'n\r');
  expect(await line()).not.toContain('--agent');
  await setup('--backend aws --prefix other', '\r');
  expect(await line()).toContain('--agent');
  await box.must('multi', ['agent:stop']);

  await box.must('multi', ['setup', '--undo']);
  expect(await box.must('multi', ['setup', '--yes', '--backend', 'aws'])).toContain('"multi setup --agent"');
  expect(await line()).not.toContain('--agent');
});
