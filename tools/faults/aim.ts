// Chooses the moment of a kill, and sees where it landed.
import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Job } from './job';
import { pathsUnder } from './marks';
import type { Random } from './random';
import type { Subject, World } from './world';

const AWS_WRITES = /^(CreateSecret|PutSecretValue|UpdateSecretVersionStage)$/;
/** Roughly for how much of a write's time its lock is held. */
const LOCKED_SHARE = { ejson: 0.1, gpg: 0.4, keychain: 0.1, aws: 0 };

/** What shows that a write is under way. */
export interface Signs {
  /** The processes that have their name in a lock. */
  readonly holders: number[];
  readonly temporary: boolean;
  /** A write has reached AWS, and has had no reply. */
  readonly inFlight: boolean;
}

export function signsOf(world: World, subjects: readonly Subject[], inFlight = false): Signs {
  const paths = subjects.flatMap(({ backend, words: [, path] }) => [
    ...pathsUnder(backend === 'ejson' ? `${path}.lock` : world.path('.config/git-credential-multi/locks')),
    ...(backend === 'gpg' ? pathsUnder(`${path}/git`) : []),
    ...(backend === 'ejson' && existsSync(`${path}.multi-tmp`) ? [`${path}.multi-tmp`] : []),
  ]);
  return {
    holders: paths.flatMap((path) => /^\d+(?=\+)/.exec(basename(path)) ?? []).map(Number),
    temporary: paths.some((path) => path.endsWith('.multi-tmp')),
    inFlight,
  };
}

/**
 * Calls `fire` once, unless the jobs end first: at any time, or more often on a sign of one of their
 * first `writes` writes.
 */
export async function aim(
  world: World,
  random: Random,
  subjects: readonly Subject[],
  { jobs, writes }: { jobs: readonly Job[]; writes: number },
  fire: (signs: Signs) => void,
): Promise<void> {
  const moment = random.pick(['any', 'lock', 'lock', 'temporary'] as const);
  const { backend } = random.pick(subjects);
  const writeMs = world.writeMs.get(backend) ?? Math.max(...world.writeMs.values());
  const delayMs = random.below(writeMs * { any: 3, lock: LOCKED_SHARE[backend], temporary: 0 }[moment]);
  let toSkip = Math.floor(random.below(writes));
  let fired = false;
  const fireOnce = (inFlight = false): void => {
    if (!fired && jobs.some(({ running }) => running)) fire(signsOf(world, subjects, inFlight));
    fired = true;
  };
  if (moment !== 'any') {
    world.aws?.faults.push({
      before: ({ action }) => AWS_WRITES.test(action) && !toSkip-- && fireOnce(true),
    });
  }

  const hasFiles = subjects.every(({ backend }) => backend === 'ejson' || backend === 'gpg');
  let due = moment === 'any' ? performance.now() + delayMs : Infinity;
  let last = '';
  while (!fired && jobs.some(({ running }) => running)) {
    if (due === Infinity) {
      const { holders, temporary } = signsOf(world, subjects);
      const sign = moment === 'temporary' && hasFiles ? (temporary ? 'file' : '') : holders.join();
      if (sign && sign !== last && toSkip-- <= 0) due = performance.now() + delayMs;
      last = sign;
    }
    if (performance.now() >= due) fireOnce();
    else await sleep(1);
  }
  world.aws?.faults.splice(0);
}
