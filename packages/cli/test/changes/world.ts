// Builds a case's world in a sandbox, and reads what is there afterwards.
import * as fs from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { MultiBox } from '../commands/rig';
import { JOB, JOB_CONFIG, PLAINTEXT, URLS } from './cases';

const section = ([name, value, url]) =>
  `[credential${url ? ` "${url}"` : ''}] ${name} = ${JSON.stringify(value)}\n`;

/** The text of each file, with the stores in the clear. */
export function filesOf({ stores, plaintext, config, job }) {
  const include = job ? `[includeIf "gitdir:~/job/"] path = ~/${JOB_CONFIG}\n` : '';
  const files = { '.gitconfig': config.map(section).join('') + include };
  if (job) files[JOB_CONFIG] = job.map(section).join('');
  for (const [name, logins] of Object.entries(plaintext)) {
    const lines = Object.entries(logins).map(([key, password]) => `${key.replace('@', `:${password}@`)}\n`);
    files[name] = lines.join('');
  }
  for (const [name, entries] of Object.entries(stores)) {
    const lines = Object.entries(entries).map(([key, entry]) => `"${key}": ${JSON.stringify(entry)}`);
    files[name] = `{ ${lines.join(',\n  ')} }\n`;
  }
  return files;
}

export class WorldBox extends MultiBox {
  private folders = ['.'];
  private readonly seen = [];

  async build(world) {
    for (const [name, text] of Object.entries(filesOf(world))) this.write(name.replace(/\.enc$/, ''), text);
    // A plaintext login is as old as its file. This is amid the stores' logins.
    const date = new Date('2024-01-03T12:00Z');
    for (const name of PLAINTEXT) fs.utimesSync(this.path(name), date, date);
    await Promise.all([this.sshKey(), this.must('git', ['init', '-q', '--template=', JOB])]);
    await Promise.all(
      Object.keys(world.stores).map((name) => this.must('ejson', ['-e', name.replace(/\.enc$/, '')])),
    );
    if (world.job) this.folders.push(JOB);
    return this;
  }

  /** Gives a function that puts everything back as it is now. A twin in another folder would have other store ids. */
  checkpoint() {
    const copy = new MultiBox().home;
    const options = { recursive: true, preserveTimestamps: true, verbatimSymlinks: true };
    fs.cpSync(this.home, copy, options);
    return () => {
      for (const name of fs.readdirSync(this.home)) fs.rmSync(this.path(name), { recursive: true });
      fs.cpSync(copy, this.home, options);
    };
  }

  /** The bytes of git's config, the stores and the plaintext files. */
  files() {
    const stores = fs.readdirSync(this.home).filter((name) => name.endsWith('.enc'));
    return {
      config: this.readAll(['.gitconfig', JOB_CONFIG, `${JOB}/.git/config`]),
      stores: this.readAll(stores),
      plaintext: this.readAll(PLAINTEXT),
    };
  }

  /** The files, the stores' dictionaries and git's answers. Git is slow to ask, so it is not asked twice about one state. */
  async look() {
    const files = this.files();
    const known = this.seen.find((state) => isDeepStrictEqual(state.files, files));
    if (known) return known;
    const [answers, dictionaries] = await Promise.all([
      Promise.all(this.folders.flatMap((cwd) => URLS.map((url) => this.ask(url, cwd)))),
      Promise.all(
        Object.keys(files.stores).map(async (name) => [
          name,
          this.seen.find((state) => state.files.stores[name] === files.stores[name])?.stores[name] ??
            JSON.parse(await this.must('ejson', ['-l', name])),
        ]),
      ),
    ]);
    const state = { files, answers, stores: Object.fromEntries(dictionaries) };
    this.seen.push(state);
    return state;
  }

  private async ask(url, cwd) {
    const env = { GIT_TRACE: '1', GIT_TERMINAL_PROMPT: '0' };
    const { stdout, stderr } = await this.run('git', ['credential', 'fill'], {
      input: `url=${url}\n`,
      cwd,
      env,
    });
    const secret = /^username=(.*)\npassword=(.*)$/m.exec(stdout)?.slice(1).join(':');
    return { url, cwd, secret, helpersRun: stderr.match(/run_command: .*/g) ?? [] };
  }

  private readAll(names) {
    return Object.fromEntries(
      names.filter((name) => this.exists(name)).map((name) => [name, this.read(name)]),
    );
  }
}
