// A loan to another host over `ssh -R`. That host is an sshd in bubblewrap, which ssh starts as its ProxyCommand.
import { needs } from '@git-credential-multi/testing';
import { expect, vi } from 'vitest';
import { lender } from './forge';
import { type LendBox, refusalsIn } from './rig';

const test = needs('bwrap', 'gitea', 'ssh', 'sshd', 'ssh-keygen');

/** Gives a function that runs ssh to the host. Its one user is not root, so sshd needs nothing from the system. */
async function addHost(box: LendBox, ...isolation: string[]) {
  await box.sshKey('etc/host_key');
  box.write('etc/authorized_keys', box.read('.ssh/id_ed25519.pub'));
  box.write('etc/passwd', 'guest:x:1000:1000::/guest:/bin/sh\n');
  box.write('etc/gitconfig', '[user]\nname = Guest\nemail = guest@h.test\n');
  box.write(
    'etc/sshd_config',
    'HostKey /etc/host_key\nAuthorizedKeysFile /etc/authorized_keys\nStrictModes no\n',
  );
  const sandbox = [
    ...box.bubblewrap(),
    ...isolation,
    '--uid 1000 --gid 1000 --ro-bind',
    box.path('etc'),
    '/etc',
  ];
  const config = box.write(
    'ssh_config',
    `ProxyCommand ${sandbox.join(' ')} ${box.find('sshd')} -i -f /etc/sshd_config
    User guest
    IdentityFile ${box.path('.ssh/id_ed25519')}
    UserKnownHostsFile ${box.write('known_hosts', `build ${box.read('etc/host_key.pub')}`)}
    BatchMode yes
    ExitOnForwardFailure yes\n`,
  );
  return (args: string[], input = '') => box.run('ssh', ['-F', config, ...args], { input });
}

test('a host with no network of its own clones and pushes through the forwarded proxy', async () => {
  const { box, url, token, headOf } = await lender();
  const ssh = await addHost(box, '--unshare-net');
  box.write('loan.sh', '');
  box.start('sh', ['-c', `exec multi lend ${url} >loan.sh`]);
  await vi.waitFor(() => expect(box.read('loan.sh')).toMatch(/\n$/), { timeout: 120_000 });
  const [, port] = /http\.http:\/\/127\.0\.0\.1:(\d+)/.exec(box.read('loan.sh'));
  expect(box.read('loan.sh')).not.toContain(token);
  expect((await ssh(['build', 'umask 077; cat >loan.sh'], box.read('loan.sh'))).code).toBe(0);
  const forwarded = (script: string) =>
    ssh(['-R', `${port}:127.0.0.1:${port}`, 'build', `. ./loan.sh; ${script}`]);

  const { code, stdout, stderr } = await forwarded(
    `git clone -q ${url} app && cd app && git commit -q --allow-empty -m remote && git push -q && git rev-parse HEAD &&
    ! git ls-remote $(git ls-remote --get-url)-sdk`,
  );
  expect(code, stderr).toBe(0);
  expect(stdout).toBe(`${await headOf()}\n`);
  expect(refusalsIn(stderr)).toHaveLength(1);
});

test('a trusted host gets the secret through a forwarded socket', async () => {
  const { box, url, headOf } = await lender();
  const ssh = await addHost(box);
  const { socket } = await box.startLoan(`${url} --socket loan.sock`);
  const git = "git -c credential.helper= -c 'credential.helper=cache --socket /tmp/loan.sock'";
  const { code, stdout, stderr } = await ssh([
    ...['-R', `/tmp/loan.sock:${socket}`, 'build'],
    `! git ls-remote ${url} && ${git} clone -q ${url} trusted && git -C trusted rev-parse HEAD`,
  ]);
  expect(code, stderr).toBe(0);
  expect(stdout).toBe(`${await headOf()}\n`);
});
