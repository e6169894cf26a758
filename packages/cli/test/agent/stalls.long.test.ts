// Git gets past a store whose file stalls. No test here measures time: a read without a deadline would never end.
import { Gnupg, needs } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { spawnSync } from 'node:child_process';
import { expect, onTestFinished } from 'vitest';
import { AgentBox } from './rig';

const ROUNDS = Math.ceil(fc.readConfigureGlobal().numRuns / 400);

function withGnupg(box: AgentBox): AgentBox {
  const gnupg = new Gnupg(box.home);
  onTestFinished(() => gnupg.stop());
  return box;
}

/** A FUSE mount that no program serves behaves like a network share whose server is gone. */
const mountSilently = (folder: string) =>
  `exec 7<>/dev/fuse; mount -i -t fuse -o fd=7,rootmode=40000,user_id=0,group_id=0 silent ${folder}`;

const canMount = () =>
  spawnSync('unshare', ['--mount', 'sh', '-ec', mountSilently(new AgentBox().home)]).status === 0;

const STALLS = {
  'a named pipe': 'for file in $(find share -name store -o -name "*.gpg"); do rm $file; mkfifo $file; done',
  'a silent share': mountSilently('share'),
};

const anyStall = fc.record({
  name: fc.constantFrom('share', 'link'),
  action: fc.constantFrom('fill', 'approve', 'reject'),
});

/** Each backend in each role, with the agent and without. The rest is random. */
const stallCases = (stall: string) =>
  fc.sample(anyStall, 8 * ROUNDS).map((rest, at) => ({
    ...rest,
    stall,
    backend: at & 1 ? 'gpg' : 'ejson',
    role: at & 2 ? 'own' : 'also',
    agent: at & 4 ? '--agent' : '--no-agent',
  }));

async function checkStall({ stall, backend, role, agent, name, action }: ReturnType<typeof stallCases>[0]) {
  const box = backend === 'gpg' ? withGnupg(new AgentBox()) : new AgentBox();
  const store = backend === 'gpg' ? `gpg --dir ~/${name}` : `ejson -f ~/${name}/store`;
  const line = role === 'own' ? `--backend ${store}` : `--also '${store}'`;
  box.script('ask', `printf 'url=https://h.test\\n%b' "$2" | git credential "$1" 7<&-`);
  const { stdout, stderr } = await box.run(stall === 'a silent share' ? 'unshare' : 'env', [
    ...(stall === 'a silent share' ? ['--mount'] : []),
    'sh',
    '-ec',
    `mkdir share; ln -s share link; [ ! -d .password-store ] || cp .password-store/.gpg-id share
      git config --global credential.helper "multi ${agent} ${line}"
      echo shared | multi add https://h.test -u bot --password-stdin --backend ${store} >/dev/null 2>&1
      ./ask fill | grep password
      ${STALLS[stall]}
      ./ask ${action} '${action === 'fill' ? '' : 'username=ann\\npassword=typed\\n'}' || :
      [ ${role}-${action} != also-approve ] || ./ask fill | grep password`,
  ]);
  const label = JSON.stringify({ backend, role, agent, name, action, stderr });
  const isSaved = role === 'also' && action === 'approve';
  expect(stdout, label).toBe(`password=shared\n${isSaved ? 'password=typed\n' : ''}`);
  // Only git's `get` reports an --also store that fails.
  if (role === 'own' || action === 'fill') expect(stderr, label).toContain('no answer in 5 s');
}

needs('gpg')('git gets past a store that is a named pipe', async () => {
  await Promise.all(stallCases('a named pipe').map(checkStall));
});

needs('gpg', 'unshare')('git gets past a store on a silent share', async ({ skip }) => {
  skip(!canMount(), 'needs root and FUSE');
  await Promise.all(stallCases('a silent share').map(checkStall));
});

needs('unshare')('doctor reports a store on a silent share', async ({ skip }) => {
  const box = new AgentBox();
  skip(!canMount(), 'needs root and FUSE');
  const script = `mkdir share; git config --global credential.helper "multi --also 'ejson -f ~/share/store'"
    ${mountSilently('share')}; multi doctor --json 7<&-`;
  const { stdout } = await box.run('unshare', ['--mount', 'sh', '-ec', script]);
  expect(JSON.parse(stdout).findings.map(({ id }) => id)).toContain('timeout');
});
