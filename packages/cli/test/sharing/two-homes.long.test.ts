import { needs } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect } from 'vitest';
import { COMMIT, twoMachines } from './rig';

const steps = fc.array(
  fc.record({
    home: fc.nat(1),
    host: fc.constantFrom('old.test', 'a.test', 'b.test'),
    action: fc.constantFrom('save', 'save', 'save', 'reject', 'rm', '--rebase', '--no-rebase'),
  }),
  { minLength: 18, maxLength: 18 },
);

for (const [index, script] of fc.sample(steps, 6).entries()) {
  needs('ssh-keygen')(
    `two homes that work offline and then pull end with the same entries, order ${index}`,
    async () => {
      const homes = await twoMachines();
      const [saved, ended] = [new Set(['first']), new Set<string>()];
      const sync = (home, how: string) => home.sh(`${COMMIT} && git pull -q --no-edit ${how} && git push -q`);
      const all = async (home): Promise<string[]> =>
        JSON.stringify(await home.contents()).match(/(?<="password":")[^"]*/g) ?? [];

      for (const [n, { host, action, ...step }] of script.entries()) {
        const home = homes[step.home];
        if (action.startsWith('--')) {
          await sync(home, action);
          continue;
        }
        const [live, before] = [(await home.passwords())[host], await all(home)];
        if (action === 'save') await home.tell('approve', host, `secret-${n}`);
        else if (live && action === 'reject') await home.tell('reject', host, live);
        else if (live) await home.must('multi', ['rm', host, '--yes']);
        if (action === 'save') saved.add(`secret-${n}`);
        const after = await all(home);
        for (const password of before)
          if (password === live || !after.includes(password)) ended.add(password);
        await home.sh(COMMIT);
      }
      for (const home of [...homes, homes[0]]) await sync(home, index % 2 ? '--rebase' : '--no-rebase');

      const [laptop, desktop] = homes;
      expect(await laptop.contents()).toEqual(await desktop.contents());
      expect(Object.values(await laptop.passwords()).filter((password) => ended.has(password))).toEqual([]);
      const kept = await all(laptop);
      expect([...saved].filter((password) => !ended.has(password) && !kept.includes(password))).toEqual([]);
    },
  );
}
