import { needs, Sandbox } from '@git-credential-multi/testing';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { AgentBox } from './rig';

const SLOW = 900_000;
const EIGHT_HOURS = 8 * 3600;

// The global setup leaves its tarball beside the folder of commands.
const packed = join(process.env.MULTI_TEST_BIN, '..');
const today = () =>
  join(
    packed,
    readdirSync(packed).find((name) => name.endsWith('.tgz')),
  );
/** The tarball of an earlier release. Without one, today's build is installed twice, which also replaces its files. */
const { MULTI_TEST_OLD_RELEASE: earlier } = process.env;

/** A user of the commands in `prefix`, with one saved login, whose agent answers git. */
async function userOf(prefix, { passphrase = false, byHand = false }) {
  const box = new AgentBox();
  box.env.PATH = `${prefix}/bin:${box.env.PATH}`;
  await (passphrase ? box.withPassphrase() : box.sshKey());
  await box.must('multi', ['setup', '--yes', ...(byHand ? [] : ['--agent'])]);
  box.line = (await box.must('git', ['config', '--global', 'credential.helper'])).trim();
  if (byHand) await box.must('sh', ['-c', 'multi agent:stop && multi agent:start --timeout 8h']);
  await box.save('one');
  await box.expectShortcut('one');
  return { box, oldPid: box.pid, config: box.read('.gitconfig') };
}

async function status(box) {
  return JSON.parse(await box.must('multi', ['agent:status', '--json']));
}

needs('ps')(
  `an update over ${earlier ? 'an earlier release' : 'the same build'}, with its agent running, needs no further step`,
  async () => {
    const machine = new Sandbox();
    const prefix = machine.path('prefix');
    const install = async (tarball) => {
      await machine.must('npm', ['install', '--global', '--offline', '--prefix', prefix, tarball]);
      return machine.must(`${prefix}/bin/multi`, ['--version']);
    };
    const oldVersion = await install(earlier || today());
    const [startedByGit, startedByHand, askedForStatus] = [
      await userOf(prefix, { passphrase: true }),
      await userOf(prefix, { byHand: true }),
      await userOf(prefix, { byHand: true, passphrase: true }),
    ];
    for (const { box } of [startedByGit, askedForStatus]) box.write('prompts', '');

    const newVersion = await install(today());
    expect(newVersion).toMatch(/^git-credential-multi\/\d+\.\d+\.\d+\+\w+\.[\da-f]{10} /);
    expect(newVersion === oldVersion).toBe(!earlier);

    expect(await status(askedForStatus.box)).toMatchObject({ running: true, timeout: EIGHT_HOURS });
    for (const { box, oldPid, config } of [startedByGit, startedByHand, askedForStatus]) {
      expect(await box.git('fill')).toMatchObject({ password: 'one', stderr: '' });
      await box.ended(oldPid);
      await box.save('two');
      await box.expectShortcut('two');
      expect(box.read('.gitconfig')).toBe(config);
      expect(await box.run('multi', ['doctor'])).toMatchObject({ code: 0 });
    }
    expect(await status(startedByHand.box)).toMatchObject({ timeout: EIGHT_HOURS });
    expect([startedByGit.box.prompts, askedForStatus.box.prompts]).toEqual([1, 1]);
  },
  SLOW,
);
