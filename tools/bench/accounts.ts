// What a second account on a host costs, once the choice for a repository is remembered.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Home } from '../testing/home';
import { credentialsFile } from './logins';
import { CAPABILITIES, median, timed } from './measure';
import { type Bench, type Git, PEER_ENTRIES } from './subjects';

const PAIRS = 5;
const TOKENS = { ann: 'ghp_ann', work: 'ghp_work' };

/**
 * It stands in for git's transport, under that name and with the URL as an argument. So the helper finds the
 * repository as in a fetch, and the time of a fetch itself does not hide the helper's.
 */
const TRANSPORT = `#!/bin/sh
for n in $(seq ${PAIRS}); do "$1" credential fill <request >reply; "$1" credential approve <reply; done`;

export interface AccountRow {
  readonly git: Git;
  readonly hasAgent: boolean;
  /** The median milliseconds of a pair, with one account and with two. */
  readonly times: readonly [one: number, two: number];
}

async function homeWith(
  bench: Bench,
  origin: string,
  users: (keyof typeof TOKENS)[],
  flags: string,
): Promise<Home> {
  const home = bench.home();
  home.env.XDG_RUNTIME_DIR = home.path;
  await bench.prepare('ejson', home);
  const own = users.map((user) => `${origin.replace('//', `//${user}:${TOKENS[user]}@`)}\n`);
  home.write('logins', credentialsFile(PEER_ENTRIES - users.length) + own.join(''));
  // Git forgets whatever stands before a url.
  home.write('request', `url=${origin}\n${CAPABILITIES}`);
  home.write('git-remote-http', TRANSPORT);
  await home.sh(`chmod +x git-remote-http; multi import logins --yes; multi setup --yes ${flags}`);
  if (users.length > 1) await home.sh('multi use ann "$1"', origin);
  return home;
}

/** Only work can reach the repository, and ann is the default account. */
export async function measureAccounts(
  bench: Bench,
  gits: readonly Git[],
  rounds: number,
): Promise<AccountRow[]> {
  let probes = 0;
  const server = createServer(({ headers }, response) => {
    probes++;
    const isWork = headers.authorization === `Basic ${btoa(`work:${TOKENS.work}`)}`;
    response.writeHead(isWork ? 200 : 404, { 'content-type': 'text/plain' }).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const sample = async (home: Home, git: Git): Promise<number> =>
    (await timed(() => home.sh('./git-remote-http "$1" "$2"', git.path, `${origin}/acme/app.git`))) / PAIRS;

  const rows: AccountRow[] = [];
  for (const hasAgent of [false, true]) {
    const flags = hasAgent ? '--agent' : '';
    const homes = [
      await homeWith(bench, origin, ['work'], flags),
      await homeWith(bench, origin, ['ann', 'work'], flags),
    ];
    try {
      for (const git of gits) {
        for (const home of homes) await sample(home, git);
        const before = probes;
        const samples = homes.map((): number[] => []);
        for (let round = 0; round < rounds; round++)
          for (const [at, home] of homes.entries()) samples[at]?.push(await sample(home, git));
        for (const home of homes) await home.sh('grep -qx "password=$1" reply', TOKENS.work);
        if (probes !== before) throw new Error('the server was asked again about one repository');
        const [one = NaN, two = NaN] = samples.map(median);
        rows.push({ git, hasAgent, times: [one, two] });
      }
    } finally {
      for (const home of homes) await home.sh('multi agent:stop');
    }
  }
  server.close();
  return rows;
}
