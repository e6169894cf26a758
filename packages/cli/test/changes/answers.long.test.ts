// After any command, even a failed or killed one, git gets what it got before, unless the plan named that URL.
// Each case is a test, since shrinking one would take minutes. To run one again, add: -t 'case 17:'
import { needs } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import { paste } from '../commands/pasting';
import { anyCase } from './cases';
import { changedAnswers, goneSecrets, isNamed, liveEntries } from './oracle';
import { filesOf, WorldBox } from './world';

const CASES = Math.ceil(fc.readConfigureGlobal().numRuns / 10);
const NODE_OPTIONS = `--require ${JSON.stringify(join(__dirname, 'kill.cjs'))}`;

const test = needs('ssh-keygen', 'script');
const counts = { secrets: 0, configChanged: 0, refused: 0, mended: 0, lockedOut: 0, killed: 0 };

const typed = (words) => `multi ${words.map((word) => (/[ *]/.test(word) ? `'${word}'` : word)).join(' ')}`;

async function check({ world, command, cwd, lock, killAt }, log) {
  const box = await new WorldBox().build(world);
  const has = (word) => command.includes(word);
  const keepsAnswers = has('--switch') || has('--take-over');
  const onlyMoves = has('--move') && !has('--switch');

  async function run(title, words, env = {}) {
    const { code, stdout, stderr } = await box.multi(words, { cwd, env });
    const output = (words.includes('--json') ? stdout.replace(/\n */g, ' ') : stdout) + stderr;
    log.push(
      `# ${title}, in ~/${cwd}\n$ ${typed(words)}\n${output.trim()}\n[exit ${code ?? 'by SIGKILL'}]\n`,
    );
    return { code, stdout };
  }

  const before = await box.look();
  counts.secrets += before.answers.filter(({ secret }) => secret).length;
  const rewind = box.checkpoint();
  const dryRun = has('rm') ? '{}' : (await run('The plan', [...command, '--dry-run', '--json'])).stdout;
  expect(dryRun, 'the plan').toMatch(/^{/);
  const plan = JSON.parse(dryRun);
  expect(box.files(), 'a dry run changes nothing').toEqual(before.files);

  async function expectProperty() {
    const now = await box.look();
    for (const [name, text] of Object.entries(now.files.config))
      if (text !== before.files.config[name]) log.push(`# ~/${name} is now\n${text}`);
    const mayChange = (old) => !(keepsAnswers && old.secret) && isNamed(old, command, plan);
    expect(changedAnswers(before, now, mayChange), 'answers that must not change').toEqual([]);
    expect(goneSecrets(world, command, now), 'secrets that are gone').toEqual([]);
    return now;
  }

  const env = { NODE_OPTIONS, COUNT_FILE: box.path('tmp/changes') };
  const { code, stdout } = await run('Undisturbed', onlyMoves ? [...command, '--json'] : command, env);
  const changes = Number(box.read('tmp/changes'));
  const undisturbed = await expectProperty();
  if (code === 0 && !isDeepStrictEqual(undisturbed.files.config, before.files.config)) counts.configChanged++;

  // Where git only reads a store, a command may first stop at a question, with another exit code.
  const mayAsk = /--read-only|--also/.test(JSON.stringify(world)) && !(has('--yes') && has('--from'));
  const mayStop = mayAsk || plan.error || plan.entries?.some(({ action }) => action === 'conflict');
  if (keepsAnswers && plan.lost?.length) {
    expect(code, 'the exit code of a refusal').toBeOneOf(mayAsk ? [1, 2, 4] : [1]);
    expect(undisturbed.files, 'a refusal changes nothing').toEqual(before.files);
    counts.refused++;
  }
  if (onlyMoves && (code === 0 || !mayStop)) {
    expect(code, 'the exit code of a move').toBe(0);
    const { mend } = JSON.parse(stdout);
    expect(mend.length, 'the commands that mend').toBeLessThan(2);
    if (mend.length) {
      log.push(`# Pasted\n$ ${mend[0]}\n`);
      await paste(box, mend[0], cwd);
      const mended = await box.look();
      // The copy itself may have changed a named answer. The move and its mending must change no other.
      rewind();
      await run(
        'Only the copy',
        command.filter((word) => word !== '--move'),
      );
      expect(
        changedAnswers(await expectProperty(), mended, (old) => !old.secret),
        'answers that are not mended',
      ).toEqual([]);
      expect(goneSecrets(world, command, mended), 'secrets that mending took').toEqual([]);
      counts.mended++;
    }
  }
  if (undisturbed === before) return;

  rewind();
  if (lock && undisturbed.files.config[lock] !== before.files.config[lock]) {
    const file = box.write(`${lock}.lock`, '');
    if ((await run(`From the start, with ~/${lock}.lock`, command)).code) counts.lockedOut++;
    rmSync(file);
  } else {
    const KILL_AT = String(1 + (killAt % changes));
    const title = `From the start, killed after change ${KILL_AT} of ${changes}`;
    if ((await run(title, command, { NODE_OPTIONS, KILL_AT })).code === null) counts.killed++;
  }
  const disturbed = await expectProperty();

  // Once its key is gone, the same "rm" means other entries.
  if (has('rm') && disturbed !== before) return;
  const again = await run('Again, without the fault', command);
  // Half of a switch can leave the source only on a line that reads it, and emptying such a store takes a yes.
  if (mayAsk && code === 0 && again.code === 2) await run('Again, with a yes', [...command, '--yes']);
  const finished = await expectProperty();
  expect(changedAnswers(undisturbed, finished), 'answers unlike the undisturbed ones').toEqual([]);
  expect(liveEntries(finished), 'the entries in the end').toEqual(liveEntries(undisturbed));
  expect(finished.files.plaintext, 'the plaintext in the end').toEqual(undisturbed.files.plaintext);
}

for (const [at, one] of fc.sample(anyCase, { numRuns: CASES, unbiased: true }).entries()) {
  test(`case ${at}: ${typed(one.command)}`, async () => {
    const log = Object.entries(filesOf(one.world)).map(([name, text]) => `# ~/${name}\n${text}`);
    await check(one, log).catch((error) => {
      error.message += `\n\n${log.join('\n')}`;
      throw error;
    });
  });
}

test('the cases reached every kind of outcome', () => {
  const missed = Object.keys(counts).filter((name) => !counts[name]);
  expect(missed, JSON.stringify(counts)).toEqual([]);
});
