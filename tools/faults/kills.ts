// Kills the installed commands at random moments, and checks after each kill that nothing is lost or left behind.
// A seed fixes what is run and where each kill is aimed. The scheduler still decides where exactly it lands.
import { assertNoLeftovers } from './leftovers';
import { Random } from './random';
import { type Hit, Round } from './round';
import { type Backend, World } from './world';

export const VICTIMS = ['writer', 'agent', 'migrate', 'migrate --move'] as const;
export type Victim = (typeof VICTIMS)[number];

/** Of ten kills. */
const MIX: readonly Victim[] = [
  ...Array<Victim>(5).fill('writer'),
  ...Array<Victim>(3).fill('agent'),
  'migrate',
  'migrate --move',
];
/** Erased entries and old stores pile up, and would slow the checks. */
const KILLS_PER_WORLD = 25;
const MAX_MISSES = 30;

export interface Kill extends Hit {
  readonly victim: Victim;
  /** For a migration, the target's. */
  readonly backend: Backend;
  readonly acknowledged: number;
  readonly nextWriterMs: number;
}

export interface KillOptions {
  /** The folder of the installed commands. */
  readonly commands: string;
  readonly seed: string;
  readonly kills: number;
  /** Name one several times to make it likelier. */
  readonly backends: readonly Backend[];
  readonly victims?: readonly Victim[];
}

/** Aims until a kill finds its victim still at work. */
async function killOne(world: World, options: KillOptions, number: number): Promise<Kill> {
  const { seed, backends, victims = MIX } = options;
  const choice = new Random(`${seed} ${number}`);
  const order = new Random(`${seed} order ${Math.floor(number / victims.length)}`).shuffled(victims);
  const victim = order[number % order.length] ?? 'writer';
  const [backend, source] = [choice.pick(backends), choice.pick(backends)];
  const round = new Round(world, choice);
  const play = (): Promise<Hit | undefined> => {
    if (victim === 'writer') return round.writers(backend);
    if (victim === 'agent') return round.agent(backend);
    return round.migration(source, backend, victim === 'migrate --move');
  };
  try {
    for (let misses = 0; misses < MAX_MISSES; misses++) {
      const hit = await play();
      if (hit)
        return {
          ...hit,
          victim,
          backend,
          acknowledged: round.acknowledged,
          nextWriterMs: round.nextWriterMs,
        };
    }
    throw new Error(`${MAX_MISSES} kills in a row came too late`);
  } catch (cause) {
    throw new Error(
      `kill ${number + 1} of seed ${seed} (${victim}, ${backend}): ${(cause as Error).message}`,
      { cause },
    );
  }
}

/** Yields each kill once its checks have passed, and throws at the first that fails. */
export async function* runKills(options: KillOptions): AsyncGenerator<Kill> {
  for (let first = 0; first < options.kills; first += KILLS_PER_WORLD) {
    const world = new World(options.commands);
    try {
      const end = Math.min(first + KILLS_PER_WORLD, options.kills);
      for (let number = first; number < end; number++) yield await killOne(world, options, number);
      await assertNoLeftovers(world, true);
    } finally {
      await world.close();
    }
  }
}
