import { readFileSync } from 'node:fs';
import { aim, type Signs, signsOf } from './aim';
import { type Job, kill } from './job';
import { assertNoClearText, assertNoLeftovers } from './leftovers';
import type { Random } from './random';
import { type Backend, MARK, type Subject, type World, type Write } from './world';

const HOSTS = ['a.h.test', 'b.h.test', 'c.h.test'];
const KEYS = HOSTS.flatMap((host) => [`https://ann@${host}`, `https://bob@${host}`]);
const WRITERS = 3;
const ALONE = ['--no-agent'];
const AGENT = ['--agent'];

/** Where a kill landed. `inside`: its victim had the lock, or a write on its way to AWS. */
export interface Hit {
  readonly inside: boolean;
  readonly temporary: boolean;
}

/** One kill and the checks after it. A method gives nothing if the work ended before the kill. */
export class Round {
  acknowledged = 0;
  /** How long the first writer after the kill took. */
  nextWriterMs = 0;

  constructor(
    private readonly world: World,
    private readonly random: Random,
  ) {}

  /** Kills one of several helpers that store and erase at once. */
  async writers(backend: Backend): Promise<Hit | undefined> {
    const subject = await this.subject(backend);
    const writes = this.someWrites(subject);
    const jobs = writes.map((write) => this.start(subject, write, ALONE));
    const [group, unlucky] = [this.random.chance(0.5), this.random.pick(jobs)];
    const hit = await this.shoot([subject], jobs, WRITERS, ({ holders, inFlight }) => {
      // AWS does not tell whose call it is.
      const victims = inFlight ? jobs : [jobs.find(({ pid }) => holders.includes(pid)) ?? unlucky];
      for (const job of victims) job.kill(group);
      return victims.map(({ pid }) => pid);
    });
    const finished = await this.record(subject, writes, jobs);
    await this.recover(subject);
    return finished ? undefined : hit;
  }

  /** Kills the agent, its keeper, or both and the watchdog. It is only a shortcut, so every write must succeed. */
  async agent(backend: Backend): Promise<Hit | undefined> {
    const { random } = this;
    const subject = await this.subject(backend);
    await this.get(subject, random.pick(KEYS));
    const { agent, watchdog, keepers } = await this.agentProcesses();
    const victims = random.pick([[agent], keepers, keepers, [watchdog, agent, ...keepers]]);
    const writes = this.someWrites(subject);
    // With --agent the writers start a new one. Without it they go on alone.
    const restart = random.chance(0.5);
    const jobs = writes.map((write) => this.start(subject, write, restart ? AGENT : []));
    const hit = await this.shoot([subject], jobs, WRITERS, () =>
      victims.filter(kill).length ? keepers : [],
    );
    await this.record(subject, writes, jobs);

    // An agent may answer from memory for a while after a remote write that went past it.
    const current = backend === 'ejson' || backend === 'gpg' || restart;
    for (const { key, operation, password } of current ? writes.slice(0, 1) : []) {
      if ((await this.get(subject, key)) !== (operation === 'store' ? password : undefined))
        throw new Error(`the agent's answer for ${key} misses an acknowledged ${operation}`);
    }
    await this.recover(subject, AGENT);
    return hit;
  }

  /** Kills a migration into a new store, and then runs it again as its user would. */
  async migration(from: Backend, to: Backend, move: boolean): Promise<Hit | undefined> {
    const { world, random } = this;
    const [source, target] = [await this.subject(from), await world.newSubject(to)];
    const entries = source.ledger.held;
    const named = ({ backend, words: [option, value] }: Subject): string => `${backend} ${option} '${value}'`;
    const args = ['migrate', '--from', named(source), '--to', named(target), ...(move ? ['--move'] : [])];
    const [job, group] = [world.multi(...args), random.chance(0.5)];
    const hit = await this.shoot(move ? [source, target] : [target], [job], move ? 4 : 1, () => {
      job.kill(group);
      return [job.pid];
    });
    const expectMigrated = (acknowledged: boolean): void => {
      for (const [key, password] of entries) {
        target.ledger.record(key, password, acknowledged);
        if (move) source.ledger.record(key, undefined, acknowledged);
      }
    };
    const finished = await job.acknowledged();
    expectMigrated(finished);
    assertNoClearText(world);
    // The source goes first: whatever has left it must be in the target by then.
    await this.check(source);
    await this.check(target);
    for (const key of entries.keys()) {
      if (!source.ledger.held.has(key) && !target.ledger.held.has(key))
        throw new Error(`neither store holds ${key}`);
    }

    if (!finished) await world.multi(...args).output();
    expectMigrated(true);
    await this.nextWriter(target, ALONE);
    await this.check(target);
    await this.recover(source);
    world.subjects.set(to, target);
    return finished ? undefined : hit;
  }

  /** The backend's store, with entries on several hosts. */
  private async subject(backend: Backend): Promise<Subject> {
    const subject = this.world.subjects.get(backend) ?? (await this.world.newSubject(backend));
    this.world.subjects.set(backend, subject);
    if (subject.ledger.held.size >= HOSTS.length) return subject;
    for (const host of HOSTS) await this.write(subject, `https://ann@${host}`, ALONE);
    await this.check(subject);
    return subject;
  }

  private newPassword(): string {
    // A long one takes several of the keychain's items.
    const padding = this.random.chance(0.2) ? 'x'.repeat(3000) : '';
    return `${MARK}-${Math.floor(this.random.below(2 ** 32))}${padding}`;
  }

  /** Each has its own key, so that their order does not matter. */
  private someWrites({ ledger }: Subject): Write[] {
    return this.random
      .shuffled(KEYS)
      .slice(0, WRITERS)
      .map((key): Write => {
        const [erase, password, old] = [this.random.chance(0.4), this.newPassword(), ledger.held.get(key)];
        return erase && old
          ? { key, operation: 'erase', password: old }
          : { key, operation: 'store', password };
      });
  }

  private start(subject: Subject, { key, operation, password }: Write, flags: readonly string[]): Job {
    return this.world.helper(subject, flags, operation, `url=${key}\npassword=${password}\n`);
  }

  /** Waits for the jobs, and says whether all of them finished. */
  private async record(
    { ledger }: Subject,
    writes: readonly Write[],
    jobs: readonly Job[],
  ): Promise<boolean> {
    await Promise.all(jobs.map(({ ended }) => ended));
    const done = await Promise.all(jobs.map((job) => job.acknowledged()));
    for (const [i, { key, operation, password }] of writes.entries())
      ledger.record(key, operation === 'store' ? password : undefined, done[i] === true);
    this.acknowledged += done.filter(Boolean).length;
    return done.every(Boolean);
  }

  /** Gives the time that it took. */
  private async write(subject: Subject, key: string, flags: readonly string[]): Promise<number> {
    const write: Write = { key, operation: 'store', password: this.newPassword() };
    const started = performance.now();
    await this.record(subject, [write], [this.start(subject, write, flags)]);
    const time = performance.now() - started;
    this.world.writeMs.set(subject.backend, time);
    return time;
  }

  private async get(subject: Subject, key: string): Promise<string | undefined> {
    const reply = await this.world.helper(subject, AGENT, 'get', `url=${key}\n`).output();
    return /^password=(.*)$/m.exec(reply)?.[1];
  }

  /** `fire` kills, and gives the writing processes that this ends. */
  private async shoot(
    subjects: readonly Subject[],
    jobs: readonly Job[],
    writes: number,
    fire: (signs: Signs) => number[],
  ): Promise<Hit | undefined> {
    const { world, random } = this;
    let hit: Hit | undefined;
    await aim(world, random, subjects, { jobs, writes }, (signs) => {
      const victims = fire(signs);
      // Looked at after the kill, so that a victim which got out in time is not counted.
      const { holders, temporary } = signsOf(world, subjects);
      const inside = signs.inFlight || victims.some((pid) => holders.includes(pid));
      if (victims.length) hit = { inside, temporary: inside && temporary };
    });
    return hit;
  }

  private async agentProcesses(): Promise<{ agent: number; watchdog: number; keepers: number[] }> {
    const record = readFileSync(this.world.path('run/git-credential-multi/agent'), 'utf8');
    const [agent = NaN, watchdog = NaN] = record.split(' ').map(Number);
    const table = await this.world.home.sh('ps -A -o pid= -o ppid=');
    const children = [...table.matchAll(new RegExp(`(\\d+) +${agent}$`, 'gm'))].map(([, pid]) => Number(pid));
    return { agent, watchdog, keepers: children.filter((pid) => pid !== watchdog) };
  }

  /** It has a key of its own, so that it hides no loss. */
  private async nextWriter(subject: Subject, flags: readonly string[]): Promise<void> {
    const time = await this.write(subject, `https://next@${this.random.pick(HOSTS)}`, flags);
    this.nextWriterMs = Math.max(this.nextWriterMs, time);
  }

  private async check(subject: Subject): Promise<void> {
    subject.ledger.check(await this.world.read(subject), subject.words[1]);
  }

  private async recover(subject: Subject, flags = ALONE): Promise<void> {
    // Before the next writer too, which would clear a temporary file.
    assertNoClearText(this.world);
    await this.nextWriter(subject, flags);
    if (flags === AGENT) await this.world.multi('agent:stop').output();
    await this.check(subject);
    await assertNoLeftovers(this.world);
    assertNoClearText(this.world);
  }
}
