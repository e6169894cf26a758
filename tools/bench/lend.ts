// What a loan costs: a large clone through the proxy of `multi lend`, beside the same clone without it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Home } from '../testing/home';
import { median, timed } from './measure';
import type { Bench } from './subjects';

const ROUNDS = 5;
const LOGIN = 'ann:the-token-of-the-benchmark';

/** Files of random bytes, a megabyte each, so that the pack is as large as the files. */
const FILL = `git init -q --bare -b main app.git
for n in $(seq "$1"); do
  [ "$n" = 1 ] && printf 'commit refs/heads/main\\ncommitter Ann <ann@h.test> 0 +0000\\ndata 0\\n'
  printf 'M 100644 inline file%s\\ndata 1048576\\n' "$n"
  head -c 1048576 /dev/urandom
done | git -C app.git -c fastimport.unpackLimit=0 fast-import --quiet --depth=0
echo '* -delta' >app.git/info/attributes`;

/** The guest's parent is the proxy, and Linux keeps its peak. */
const GUEST = 'git clone -q "$1" clone; grep -s VmHWM /proc/$PPID/status || true';

export interface LendFigures {
  /** The median milliseconds of a clone. The one through the proxy includes the start and the end of the loan. */
  readonly direct: number;
  readonly lent: number;
  /** The most megabytes that the proxy held in any round. It is NaN where the system does not tell. */
  readonly memory: number;
}

export async function measureLend(bench: Bench, megabytes: number): Promise<LendFigures> {
  const home = bench.home();
  await bench.prepare('ejson', home);
  await home.sh(FILL, String(megabytes));
  const server = createServer((request, response) => serve(home, request, response)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const url = `http://${host}/app.git`;
  const clone = async (script: string): Promise<number> => {
    const time = await timed(() => home.sh(script, url, GUEST));
    await home.sh('test -s "clone/file$1"; rm -rf clone', String(megabytes));
    return time;
  };
  try {
    home.write('logins', `http://${LOGIN}@${host}\n`);
    await home.sh('multi import logins --yes; multi setup --yes');
    const direct: number[] = [];
    const lent: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      direct.push(await clone('git clone -q "$1" clone'));
      lent.push(await clone('multi lend "$1" --read-only -- sh -ec "$2" sh "$1" >>peaks'));
    }
    const peaks = (await home.sh('cat peaks')).match(/\d+/g)?.map(Number) ?? [NaN];
    return { direct: median(direct), lent: median(lent), memory: Math.max(...peaks) / 1024 };
  } finally {
    server.close();
  }
}

/** The tests' git server holds each reply in memory, which would hide the proxy's share of the time. This one streams. */
function serve(home: Home, request: IncomingMessage, response: ServerResponse): void {
  const { method, headers } = request;
  if (headers.authorization !== `Basic ${btoa(LOGIN)}`)
    return void response.writeHead(401, { 'www-authenticate': 'Basic realm="bench"' }).end();
  const isForRefs = method === 'GET';
  const args = ['upload-pack', '--stateless-rpc', ...(isForRefs ? ['--advertise-refs'] : []), 'app.git'];
  const env = { ...home.env, GIT_PROTOCOL: 'version=2' };
  const git = spawn('git', args, { cwd: home.path, env, stdio: ['pipe', 'pipe', 'inherit'] });
  response.setHeader(
    'content-type',
    `application/x-git-upload-pack-${isForRefs ? 'advertisement' : 'result'}`,
  );
  request.pipe(git.stdin);
  git.stdout.pipe(response);
}
