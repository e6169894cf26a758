// `npm run bench [-- --backends ejson,aws --sizes 100,1000 --rounds 30]`. It prints Markdown, and exits with 1 if a
// target is missed. docs/performance.md describes the method.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { installPacked } from '../testing/install';
import { measureAgent, measureImport, measureMemory, measureTimes } from './measure';
import { BACKENDS, BASELINE, Bench, EMPTY_NODE, PEER_ENTRIES, type Subject } from './subjects';

interface Row {
  readonly name: string;
  readonly entries: number;
  readonly time: number;
  readonly memory?: number;
  readonly agentMemory?: number;
}

type Target = [what: string, measured: number, limit: number];

function printTable(heading: readonly string[], rows: readonly (readonly unknown[])[]): void {
  const lines = [heading, heading.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`${lines.join('\n')}\n`);
}

function targets(rows: readonly Row[], importRatio: number): Target[] {
  const row = (name: string, entries = PEER_ENTRIES): Partial<Row> =>
    rows.find((one) => one.name === name && one.entries === entries) ?? {};
  const ratio = (a = NaN, b = NaN): number => a / b;
  const slowestAgent = Math.max(
    ...rows.filter(({ name }) => name.endsWith('with the agent')).map(({ time }) => time),
  );
  const all: Target[] = [
    ['ejson, 100 entries: times the empty Node helper', ratio(row('ejson').time, row(EMPTY_NODE).time), 1.5],
    [
      'ejson, 100 entries: MB over the empty Node helper',
      (row('ejson').memory ?? NaN) - (row(EMPTY_NODE).memory ?? NaN),
      20,
    ],
    ['ejson, 10,000 entries: times 100 entries', ratio(row('ejson', 10_000).time, row('ejson').time), 2],
    [`the agent, slowest backend and size: times ${BASELINE}`, ratio(slowestAgent, row(BASELINE).time), 2],
    ['import into ejson, 10,000 entries: times 1,000', importRatio, 12],
  ];
  // A target whose subjects were left out has no figure.
  return all.filter(([, measured]) => Number.isFinite(measured));
}

async function run(bench: Bench, backends: string[], sizes: number[], rounds: number): Promise<void> {
  const subjects: Subject[] = await bench.peers();
  for (const backend of backends) {
    for (const size of sizes) {
      console.error(`filling ${backend} with ${size} entries`);
      subjects.push(...(await bench.ours(backend, size)));
    }
  }
  console.error('measuring');
  const rows: Row[] = [];
  for (const [subject, time] of await measureTimes(subjects, rounds)) {
    const memory = await measureMemory(subject);
    const agentMemory = subject.helper.endsWith(' --agent') ? await measureAgent(subject.home) : undefined;
    rows.push({ ...subject, time, memory, agentMemory });
  }
  const [small, large] = [await measureImport(bench, 1000), await measureImport(bench, 10_000)];

  const git = execFileSync('git', ['--version'], { encoding: 'utf8' }).trim();
  console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}, ${git}, ${rounds} rounds\n`);
  const baseline = rows[0]?.time ?? NaN;
  printTable(
    ['helper', 'entries', 'ms', '× credential-store', 'peak MB', 'agent MB'],
    rows.map(({ name, entries, time, memory, agentMemory }) => [
      name,
      entries.toLocaleString('en'),
      time.toFixed(1),
      (time / baseline).toFixed(2),
      memory?.toFixed(0),
      agentMemory?.toFixed(0),
    ]),
  );
  console.log(
    `Import into ejson: ${small.toFixed(0)} ms for 1,000 entries, ${large.toFixed(0)} ms for 10,000.\n`,
  );
  const checked = targets(rows, large / small);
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
      rounds: { type: 'string', default: '21' },
    },
  });
  const folder = mkdtempSync(join(tmpdir(), 'multi-bench-'));
  const bench = new Bench(folder, installPacked(join(folder, 'prefix')));
  try {
    await run(bench, values.backends.split(','), values.sizes.split(',').map(Number), Number(values.rounds));
  } finally {
    await bench.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

void main();
