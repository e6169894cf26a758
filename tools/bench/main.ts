// `npm run bench [-- --backends ejson,aws --sizes 100,1000 --rounds 30 --git PATH]`. It prints Markdown, and exits
// with 1 if a target is missed. `--only helpers,accounts,import` picks parts, and `--migrated 200` makes the last
// one smaller, as `--lent 50` does the clone of `lend`. docs/reference/performance.md describes the method.
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { installPacked } from '../testing/install';
import { measureAccounts } from './accounts';
import { measureLend } from './lend';
import {
  measureAgent,
  measureImport,
  measureList,
  measureMemory,
  measureMerge,
  measureMigrate,
  measureTimes,
} from './measure';
import {
  BACKENDS,
  BASELINE,
  Bench,
  EMPTY_NODE,
  type Git,
  gitAt,
  LIBSECRET,
  PEER_ENTRIES,
  type Subject,
  WITH_CERTIFICATES,
  WITH_SOURCE,
} from './subjects';

interface Row extends Subject {
  readonly time: number;
  readonly memory?: number;
  readonly agentMemory?: number;
}

type Target = [what: string, measured: number, limit: number];

const PARTS = ['helpers', 'accounts', 'import', 'lend', 'list', 'migrate'];

/** The most that each may take, as a multiple of git-credential-libsecret, on a git that hands back a helper's state. */
const AGAINST_LIBSECRET = {
  'ejson with the agent': 0.28,
  ejson: 0.8,
  [WITH_CERTIFICATES]: 0.85,
  keychain: 1.1,
};

function printTable(heading: readonly string[], rows: readonly (readonly unknown[])[]): void {
  const lines = [heading, heading.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`${lines.join('\n')}\n`);
}

function rowOf(rows: readonly Row[], git: Git, name: string, entries = PEER_ENTRIES): Partial<Row> {
  return rows.find((one) => one.git === git && one.name === name && one.entries === entries) ?? {};
}

function targetsFor(git: Git, rows: readonly Row[]): Target[] {
  const time = (name: string, entries?: number): number => rowOf(rows, git, name, entries).time ?? NaN;
  const memory = (name: string): number => rowOf(rows, git, name).memory ?? NaN;
  const agents = rows.filter((row) => row.git === git && row.name.endsWith('with the agent'));
  const slowestAgent = Math.max(...agents.map(({ time }) => time));
  const all: Target[] = [
    ...Object.entries(git.keepsState ? AGAINST_LIBSECRET : {}).map(([name, limit]): Target => [
      `${name}: times ${LIBSECRET}`,
      time(name) / time(LIBSECRET),
      limit,
    ]),
    [
      'ejson, 100 entries: times the empty Node helper',
      time('ejson') / time(EMPTY_NODE),
      git.keepsState ? 0.85 : 1.5,
    ],
    ['ejson, 100 entries: MB over the empty Node helper', memory('ejson') - memory(EMPTY_NODE), 20],
    ['ejson, 10,000 entries: times 100 entries', time('ejson', 10_000) / time('ejson'), 2],
    [`the agent, slowest row: times ${BASELINE}`, slowestAgent / time(BASELINE), git.keepsState ? 1.25 : 2],
    ...['ejson', 'ejson with the agent'].map(
      // Two rows of the very same line differ by a few percent.
      (name): Target => [
        `${name}${WITH_SOURCE}: times the same without`,
        time(name + WITH_SOURCE) / time(name),
        1.05,
      ],
    ),
  ];
  return all.map(([what, ...figures]) => [`git ${git.version}, ${what}`, ...figures]);
}

async function runHelpers(
  bench: Bench,
  backends: string[],
  sizes: number[],
  rounds: number,
  newer?: Git,
): Promise<Target[]> {
  const subjects: Subject[] = await bench.peers();
  for (const backend of backends) {
    for (const size of sizes) {
      console.error(`filling ${backend} with ${size} entries`);
      subjects.push(...(await bench.ours(backend, size)));
    }
  }
  if (newer)
    subjects.push(
      ...subjects.filter(({ entries }) => entries === PEER_ENTRIES).map((one) => ({ ...one, git: newer })),
    );
  console.error('measuring');
  const rows: Row[] = [];
  for (const [subject, time] of await measureTimes(subjects, rounds)) {
    const memory = await measureMemory(subject);
    const agentMemory = subject.helper.endsWith(' --agent') ? await measureAgent(subject.home) : undefined;
    rows.push({ ...subject, time, memory, agentMemory });
  }
  printTable(
    ['git', 'helper', 'entries', 'ms', '× credential-store', '× libsecret', 'peak MB', 'agent MB'],
    rows.map(({ git, name, entries, time, memory, agentMemory }) => [
      git.version,
      name,
      entries.toLocaleString('en'),
      time.toFixed(1),
      (time / (rowOf(rows, git, BASELINE).time ?? NaN)).toFixed(2),
      (time / (rowOf(rows, git, LIBSECRET).time ?? NaN)).toFixed(2),
      memory?.toFixed(0),
      agentMemory?.toFixed(0),
    ]),
  );
  return [...new Set(rows.map(({ git }) => git))].flatMap((git) => targetsFor(git, rows));
}

async function runAccounts(bench: Bench, rounds: number, newer?: Git): Promise<Target[]> {
  const rows = await measureAccounts(bench, [gitAt('git'), ...(newer ? [newer] : [])], rounds);
  const nameOf = (hasAgent: boolean): string => (hasAgent ? 'ejson with the agent' : 'ejson');
  printTable(
    ['git', 'helper', 'one account, ms', 'two accounts, ms'],
    rows.map(({ git, hasAgent, times }) => [
      git.version,
      nameOf(hasAgent),
      ...times.map((one) => one.toFixed(1)),
    ]),
  );
  return rows.map(({ git, hasAgent, times: [one, two] }) => [
    `git ${git.version}, ${nameOf(hasAgent)}, two accounts: times one`,
    two / one,
    1.2,
  ]);
}

async function runImport(bench: Bench): Promise<Target[]> {
  const [small, large] = [await measureImport(bench, 1000), await measureImport(bench, 10_000)];
  const merge = await measureMerge(bench, 10_000);
  console.log(
    `Import into ejson: ${small.toFixed(0)} ms for 1,000 entries, ${large.toFixed(0)} ms for 10,000.\n`,
  );
  console.log(`Merging two stores of 10,000 entries: ${merge.toFixed(0)} ms.\n`);
  return [
    ['import into ejson, 10,000 entries: times 1,000', large / small, 12],
    ['merge of two stores, 10,000 entries: times their import', merge / large, 2],
  ];
}

async function runLend(bench: Bench, megabytes: number): Promise<Target[]> {
  const { direct, lent, memory } = await measureLend(bench, megabytes);
  const what = `a clone of ${megabytes} MB through \`multi lend\``;
  console.log(`For ${what}: ${lent.toFixed(0)} ms, where a direct clone takes ${direct.toFixed(0)} ms.\n`);
  return [
    [`${what}: times a direct clone`, lent / direct, 1.2],
    [`${what}: peak MB of the proxy`, memory, 120],
  ];
}

async function runList(bench: Bench, rounds: number): Promise<Target[]> {
  const [node, list] = await measureList(bench, rounds);
  console.log(`\`multi list\`: ${list.toFixed(0)} ms, where \`node -e 0\` takes ${node.toFixed(0)} ms.\n`);
  return [['`multi list`, 100 entries: times `node -e 0`', list / node, 2.5]];
}

async function runMigrate(bench: Bench, entries: number): Promise<Target[]> {
  const copy = await measureMigrate(bench, entries, '--no-switch');
  const targets: Target[] = [];
  for (const flags of ['--move --no-switch', '--move --switch']) {
    const move = await measureMigrate(bench, entries, flags);
    const what = `\`multi migrate ${flags}\`, ${entries.toLocaleString('en')} logins on one host`;
    console.log(`${what}: ${move.toFixed(0)} ms, where a copy takes ${copy.toFixed(0)} ms.\n`);
    targets.push([`${what}: times their copy`, move / copy, 3]);
  }
  return targets;
}

function judge(all: readonly Target[]): void {
  // A target whose subjects were left out has no figure.
  const checked = all.filter(([, measured]) => Number.isFinite(measured));
  printTable(
    ['target', 'measured', 'at most', 'met'],
    checked.map(([what, measured, limit]) => [
      what,
      measured.toFixed(2),
      limit,
      measured <= limit ? 'yes' : 'no',
    ]),
  );
  if (checked.some(([, measured, limit]) => measured > limit)) process.exitCode = 1;
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      backends: { type: 'string', default: BACKENDS.join() },
      sizes: { type: 'string', default: '100,1000,10000' },
      git: { type: 'string' },
      rounds: { type: 'string', default: '21' },
      only: { type: 'string', default: PARTS.join() },
      lent: { type: 'string', default: '500' },
      migrated: { type: 'string', default: '10000' },
    },
  });
  const only = values.only.split(',');
  if (only.some((part) => !PARTS.includes(part))) throw new Error(`--only takes ${PARTS.join(', ')}`);
  const [backends, sizes] = [values.backends.split(','), values.sizes.split(',').map(Number)];
  const rounds = Number(values.rounds);
  const newer = values.git === undefined ? undefined : gitAt(resolve(process.env.INIT_CWD ?? '', values.git));
  const folder = mkdtempSync(join(tmpdir(), 'multi-bench-'));
  const bench = new Bench(folder, installPacked(join(folder, 'prefix')));
  try {
    console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}, ${rounds} rounds\n`);
    judge([
      ...(only.includes('helpers') ? await runHelpers(bench, backends, sizes, rounds, newer) : []),
      ...(only.includes('accounts') ? await runAccounts(bench, rounds, newer) : []),
      ...(only.includes('list') ? await runList(bench, rounds) : []),
      ...(only.includes('lend') ? await runLend(bench, Number(values.lent)) : []),
      ...(only.includes('import') ? await runImport(bench) : []),
      ...(only.includes('migrate') ? await runMigrate(bench, Number(values.migrated)) : []),
    ]);
  } finally {
    await bench.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

void main();
