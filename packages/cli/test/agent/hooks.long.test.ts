// Nothing that a backend runs can deadlock the agent. No test here measures time: a deadlocked hook is killed before it
// has written its results.
import { Gnupg, needs } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect, onTestFinished } from 'vitest';
import { AgentBox } from './rig';

const ROUNDS = Math.ceil(fc.readConfigureGlobal().numRuns / 400);

function withGnupg(box: AgentBox): AgentBox {
  const gnupg = new Gnupg(box.home);
  onTestFinished(() => gnupg.stop());
  return box;
}

/** What a hook may do, as the commands and what they print. `$1` is a store, and `$2` is a new host. */
const HOOK_STEPS = {
  fetch: ['ask "$1" fill remote.test | tee "$2" | grep password; ask "$1" approve <"$2"', 'password=push'],
  token: ['multi token https://remote.test --backend gpg --dir ~/"$1"', 'push'],
  save: ['save "$1" "$2"; ask "$1" fill "$2" | grep password', 'password=new'],
};

const hookSteps = fc.array(
  fc.tuple(fc.constantFrom(...Object.keys(HOOK_STEPS)), fc.constantFrom('one', 'two')),
  { minLength: 1, maxLength: 2 },
);

const FUNCTIONS = `cd
ask() {
  if [ -n "$3" ]; then echo "url=https://$3"; else cat; fi |
    git -c credential.helper="multi --agent --backend gpg --dir ~/$1" credential "$2"
}
save() { printf 'url=https://%s\\nusername=ann\\npassword=%s\\n' "$2" "\${3:-new}" | ask "$1" approve; }
${Object.entries(HOOK_STEPS)
  .map(([name, [commands]]) => `step_${name}() { ${commands}; }`)
  .join('\n')}`;

for (const [number, [first, second]] of fc.sample(fc.tuple(hookSteps, hookSteps), 2 * ROUNDS).entries())
  needs('gpg')(`case ${number}: two pass stores whose hooks use both stores`, async () => {
    const box = withGnupg(new AgentBox());
    const sh = (script: string) => box.must('sh', ['-ec', `${FUNCTIONS}\n${script}`]);
    // Whatever else they do, one hook writes to its own store and the other reads from it.
    const plans = { one: [['save', 'one'], ...first], two: [['fetch', 'one'], ...second] };
    for (const [store, steps] of Object.entries(plans)) {
      await sh(`git init -q ${store}; cp .password-store/.gpg-id ${store}; save ${store} remote.test push`);
      // Each hook runs once, and waits until both stores are busy.
      box.script(
        `${store}/.git/hooks/post-commit`,
        `${FUNCTIONS}
        unset GIT_INDEX_FILE GIT_DIR
        mkdir ${store}.began || exit 0
        until [ -d one.began ] && [ -d two.began ]; do sleep 0.1; done
        { ${steps.map(([step, on], at) => `step_${step} ${on} ${store}${at}.test`).join('; ')}; } >${store}.out`,
      );
    }
    await Promise.all(Object.keys(plans).map((store) => sh(`save ${store} outer.test`)));
    for (const [store, steps] of Object.entries(plans))
      expect(box.read(`${store}.out`), JSON.stringify(plans)).toBe(
        steps.map(([step]) => `${HOOK_STEPS[step][1]}\n`).join(''),
      );
  });
