import { Sandbox } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Helper, parseReply, requestText } from './helper';

const oneOf = fc.constantFrom;
const steps = fc.array(
  fc.record({
    operation: oneOf('get', 'get', 'store', 'store', 'erase'),
    protocol: oneOf('https', 'https', 'http'),
    host: oneOf('h.test', 'h.test', 'h.test:3000'),
    path: oneOf(undefined, undefined, 'a.git', 'a.git/b c'),
    username: oneOf(undefined, 'ann', 'ann', 'a@corp.test', ''),
    password: oneOf(undefined, 'one', ' grün£=%41\udcfc', ''),
  }),
  { minLength: 150, maxLength: 150 },
);

test.each([1, 2, 3, 4])('logins behave as in git credential-store, seed %i', async (seed) => {
  const box = new Sandbox();
  const helper = new Helper();
  const git = async (operation, fields) =>
    parseReply(await box.must('git', ['credential-store', operation], { input: requestText(fields) }));
  const comparesPasswords = await erasesByPassword(git);
  let answered = 0;
  for (const { operation, ...fields } of fc.sample(steps, { seed, numRuns: 1, unbiased: true })[0]) {
    if (operation === 'get' || (operation === 'erase' && !comparesPasswords)) fields.password = undefined;
    if (operation === 'store') {
      // The two deliberate differences: git would make an unchanged login the newest, and drop those with a path.
      const saved = await git('get', { ...fields, password: undefined });
      if (
        fields.password !== undefined &&
        saved.username === fields.username &&
        saved.password === fields.password
      ) {
        await helper.store(fields);
        continue;
      }
      const prefix = `${fields.protocol}://${encodeURIComponent(fields.username)}@${fields.host}/`;
      if (fields.path === undefined && Object.keys(helper.live()).some((key) => key.startsWith(prefix)))
        continue;
    }
    const expected = await git(operation, fields);
    expect(parseReply(await helper.send(operation, fields)), JSON.stringify([operation, fields])).toEqual(
      expected,
    );
    if ('password' in expected) answered++;
  }
  expect(answered).toBeGreaterThan(5);
});

/** Before 2.42, git erases a login whatever its password. */
async function erasesByPassword(git) {
  const fields = { host: 'probe.test', username: 'ann' };
  await git('store', { ...fields, password: 'one' });
  await git('erase', { ...fields, password: 'two' });
  return 'password' in (await git('get', fields));
}
