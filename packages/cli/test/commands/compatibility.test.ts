// A script that was written for a release must work in every later one. Each folder of ../released holds what one
// release offered, and is never edited. To add one, check that release out, copy the newest scenario.sh into a new
// folder, add lines for what is new, and run this file with MULTI_FREEZE set to the folder's name.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeCommands, describeOutputs, missing } from './released';
import { MultiBox } from './rig';

const RELEASED = join(__dirname, '../released');

describe.each(readdirSync(RELEASED))('release %s', (release) => {
  const read = (name) => readFileSync(join(RELEASED, release, name), 'utf8');
  const frozen = (name) => JSON.parse(read(name));

  if (process.env.MULTI_FREEZE === release) {
    test('is frozen, once', async () => {
      const commands = await describeCommands(new MultiBox());
      const outputs = await describeOutputs(new MultiBox(), read('scenario.sh'));
      for (const [name, facts] of Object.entries({ 'commands.json': commands, 'outputs.json': outputs }))
        writeFileSync(join(RELEASED, release, name), `${JSON.stringify(facts, null, 2)}\n`, { flag: 'wx' });
    });
  }

  test('its commands, arguments and flags are still there, and no more are required', async () => {
    const [released, today] = [frozen('commands.json'), await describeCommands(new MultiBox())];
    const isDemand = (fact) => fact.endsWith(' is required');
    const lost = missing(released, today).filter((fact) => !isDemand(fact));
    const demanded = missing(today, released).filter(
      (fact) => isDemand(fact) && fact.split(': ')[0] in released,
    );
    expect({ lost, demanded }).toEqual({ lost: [], demanded: [] });
  });

  test('--json still gives its fields and exit codes', async () => {
    const today = await describeOutputs(new MultiBox(), read('scenario.sh'));
    expect(missing(frozen('outputs.json'), today)).toEqual([]);
  });

  test('its scenario has a success for each of its commands with --json', () => {
    const [commands, outputs] = [frozen('commands.json'), frozen('outputs.json')];
    const successes = Object.keys(outputs).filter((line) => outputs[line].includes('exits with 0'));
    const untried = Object.keys(commands).filter(
      (name) => commands[name].includes('--json') && !successes.some((line) => line.includes(`${name} `)),
    );
    expect(untried).toEqual([]);
  });
});

test('each of our commands has a summary and an example', async () => {
  const { commands } = (await new MultiBox().json('plugins')).find(({ isRoot }) => isRoot);
  for (const { id, summary, examples } of commands) {
    expect(summary, id).toBeTruthy();
    expect(examples?.length, id).toBeGreaterThan(0);
  }
});

test('a mistyped command gets a suggestion, and a cached script of an earlier release turns on completion', async () => {
  const box = new MultiBox();
  expect(await box.multi('lsit')).toMatchObject({
    code: 127,
    stderr: expect.stringContaining('did you mean "multi list"?'),
  });
  await box.must('multi', ['autocomplete', '--refresh-cache']);
  const loaded = '. .cache/git-credential-multi/autocomplete/bash_setup && complete -p multi';
  expect(await box.must('bash', ['-c', loaded])).toContain('multi autocomplete:words bash');
});
