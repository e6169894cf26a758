import { existsSync } from 'node:fs';
import type { Home } from '../testing/home';
import { credentialsFile, hostOf, oneHostFile, passwordOf } from './logins';
import { type Bench, PEER_ENTRIES, type Subject } from './subjects';

/** A sample runs pairs for about this long, so that starting its shell does not count. */
const SAMPLE_MS = 150;
const GNU_TIME = '/usr/bin/time';
/** What git itself announces when it fetches or pushes. One before 2.46 passes over these. */
export const CAPABILITIES = 'capability[]=authtype\ncapability[]=state\n';

const PAIRS = `git=$1 helper=$2; shift 2
for n do
  "$git" -c "credential.helper=$helper" credential fill <"request$n" >"reply$n"
  "$git" -c "credential.helper=$helper" credential approve <"reply$n"
done`;

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN;
}

export async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function sample({ home, helper, asked, git }: Subject, pairs: number, from: number): Promise<number> {
  const turns = Array.from({ length: pairs }, (_, i) => String(asked[(from + i) % asked.length]));
  return (await timed(() => home.sh(PAIRS, git.path, helper, ...turns))) / pairs;
}

/** Warms a subject up, checks its answers, and gives how many pairs make a sample. */
async function warmUp(subject: Subject): Promise<number> {
  const { home, asked, name } = subject;
  for (const n of asked) home.write(`request${n}`, `${CAPABILITIES}protocol=https\nhost=${hostOf(n)}\n`);
  await sample(subject, asked.length, 0);
  for (const n of asked) {
    const reply = await home.sh('cat "reply$1"', String(n));
    if (!reply.includes(`password=${passwordOf(n)}\n`)) throw new Error(`${name} gave a wrong answer`);
  }
  return Math.ceil(SAMPLE_MS / (await sample(subject, asked.length, 0)));
}

/** The median milliseconds of a pair. Each round takes one sample of every subject, so that drift hits all alike. */
export async function measureTimes(
  subjects: readonly Subject[],
  rounds: number,
): Promise<Map<Subject, number>> {
  const runs = [];
  for (const subject of subjects)
    runs.push({ subject, pairs: await warmUp(subject), samples: [] as number[] });
  for (let round = 0; round < rounds; round++) {
    for (const { subject, pairs, samples } of runs) samples.push(await sample(subject, pairs, round));
  }
  return new Map(runs.map(({ subject, samples }) => [subject, median(samples)]));
}

/** The peak megabytes of the largest process of one `fill`, where GNU time can tell. */
export async function measureMemory({ home, helper, asked, git }: Subject): Promise<number | undefined> {
  if (process.platform !== 'linux' || !existsSync(GNU_TIME)) return undefined;
  const script = `${GNU_TIME} -f %M -o peak "$3" -c "credential.helper=$1" credential fill <"request$2" >/dev/null; cat peak`;
  const peaks = [];
  for (let run = 0; run < 5; run++)
    peaks.push(Number(await home.sh(script, helper, String(asked[0]), git.path)) / 1024);
  return median(peaks);
}

/** The megabytes that the agent and its children hold. */
export async function measureAgent(home: Home): Promise<number> {
  const { pid } = JSON.parse(await home.sh('multi agent:status --json')) as { pid: number };
  const rows = (await home.sh('ps -A -o pid=,ppid=,rss='))
    .split('\n')
    .map((row) => row.trim().split(/\s+/).map(Number));
  return (
    rows.reduce((sum, [own, parent, rss = 0]) => sum + (own === pid || parent === pid ? rss : 0), 0) / 1024
  );
}

/** The median milliseconds of `multi import` into a new ejson store. */
export async function measureImport(bench: Bench, entries: number): Promise<number> {
  const times = [];
  for (let run = 0; run < 3; run++) {
    const home = bench.home();
    await bench.prepare('ejson', home);
    home.write('logins', credentialsFile(entries));
    times.push(await timed(() => home.sh('multi import logins --yes')));
  }
  return median(times);
}

/** The median milliseconds of `multi merge` on two stores that share half of their hosts, and no secret. */
export async function measureMerge(bench: Bench, entries: number): Promise<number> {
  const home = bench.home();
  await bench.prepare('ejson', home);
  const lines = credentialsFile(entries * 1.5).split(/(?<=\n)/);
  home.write('ours', lines.slice(0, entries).join(''));
  home.write('theirs', lines.slice(-entries).join('').replaceAll('token-', 'other-'));
  await home.sh('for side in ours theirs; do multi import $side --yes -f $side.enc; done');
  const times = [];
  for (let run = 0; run < 3; run++) {
    await home.sh('cp ours.enc store.enc');
    times.push(await timed(() => home.sh('multi merge theirs.enc -f store.enc >merged')));
  }
  const merged = await home.sh('cat merged');
  if (!merged.includes(`: ${entries} changes.`)) throw new Error('the merge gave a wrong result');
  return median(times);
}

/** The median milliseconds of `multi migrate` with `flags`, from git's store of logins on one host to a new store. */
export async function measureMigrate(bench: Bench, entries: number, flags: string): Promise<number> {
  const times = [];
  for (let run = 0; run < 3; run++) {
    const home = bench.home();
    await bench.prepare('ejson', home);
    home.write('logins', oneHostFile(entries));
    await home.sh('multi setup --yes && git config --global credential.useHttpPath true');
    await home.sh('multi import logins --yes');
    times.push(await timed(() => home.sh(`multi migrate --to 'ejson -f ~/new.enc' ${flags}`)));
    const count = async (store: string): Promise<number> =>
      (JSON.parse(await home.sh(`multi list --json ${store}`)) as { entries: unknown[] }).entries.length;
    const gitKeeps = flags.includes('--move --no-switch') ? 0 : entries;
    if ((await count('-f new.enc')) !== entries || (await count('')) !== gitKeeps)
      throw new Error(`migrate ${flags} gave a wrong result`);
  }
  return median(times);
}

/** The median milliseconds of `node -e 0`, and of `multi list` on the store that `setup` chose. */
export async function measureList(bench: Bench, rounds: number): Promise<[node: number, list: number]> {
  const home = bench.home();
  await bench.prepare('ejson', home);
  home.write('logins', credentialsFile(PEER_ENTRIES));
  await home.sh('multi setup --yes && multi import logins --yes');
  const five = async (command: string): Promise<number> =>
    (await timed(() => home.sh(`for n in 1 2 3 4 5; do ${command} >listed; done`))) / 5;
  const [node, list]: [number[], number[]] = [[], []];
  for (let round = 0; round < rounds; round++) {
    node.push(await five('node -e 0'));
    list.push(await five('multi list'));
  }
  return [median(node), median(list)];
}
