// `npm run faults [-- --kills 1000 --seed TEXT --backends ejson,gpg]`. It exits with 1 at the first check that fails.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { installPacked } from '../testing/install';
import { type Kill, runKills, VICTIMS } from './kills';
import { type Backend, BACKENDS } from './world';

function parseOptions(): { kills: number; seed: string; backends: Backend[] } {
  const { values } = parseArgs({
    options: {
      kills: { type: 'string', default: '1000' },
      seed: { type: 'string', default: randomBytes(4).toString('hex') },
      backends: { type: 'string', default: `ejson,ejson,ejson,${BACKENDS.join()}` },
    },
  });
  const backends = values.backends.split(',') as Backend[];
  if (!/^[1-9]\d*$/.test(values.kills)) throw new Error('--kills takes a number above 0');
  if (!backends.every((name) => BACKENDS.includes(name)))
    throw new Error(`--backends takes some of ${BACKENDS.join()}`);
  return { kills: Number(values.kills), seed: values.seed, backends };
}

function tally(kills: readonly Kill[]): Record<string, number> {
  return {
    kills: kills.length,
    'inside a write': kills.filter(({ inside }) => inside).length,
    'with a temporary file': kills.filter(({ temporary }) => temporary).length,
    'acknowledged writes': kills.reduce((sum, { acknowledged }) => sum + acknowledged, 0),
    'slowest next writer, ms': Math.round(Math.max(0, ...kills.map(({ nextWriterMs }) => nextWriterMs))),
  };
}

async function main(): Promise<void> {
  const options = parseOptions();
  const prefix = mkdtempSync(join(tmpdir(), 'multi-install-'));
  try {
    const commands = installPacked(prefix);
    console.log(`seed ${options.seed}`);
    const started = performance.now();
    const kills: Kill[] = [];
    // Leaving through the loop stops the daemons and removes the throwaway HOME.
    let interrupted = false;
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => (interrupted = true));
    for await (const kill of runKills({ ...options, commands })) {
      if (interrupted) throw new Error(`interrupted after ${kills.length} kills`);
      if (kills.push(kill) % 10 === 0) console.error(`${kills.length} of ${options.kills}`);
    }
    const rows = [...VICTIMS, ...BACKENDS].map(
      (name) =>
        [name, tally(kills.filter(({ victim, backend }) => victim === name || backend === name))] as const,
    );
    console.table({ ...Object.fromEntries(rows), all: tally(kills) });
    const seconds = (performance.now() - started) / 1000 / kills.length;
    console.log(`Nothing was lost or left behind. A kill and its checks took ${seconds.toFixed(1)} s.`);
  } finally {
    rmSync(prefix, { recursive: true, force: true });
  }
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
