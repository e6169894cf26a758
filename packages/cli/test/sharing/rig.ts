import { expect } from 'vitest';
import { MultiBox } from '../commands/rig';

/** A person with a home and a key of their own. */
export class Person extends MultiBox {
  static async named(name: string): Promise<Person> {
    const person = new Person();
    await person.sshKey('.ssh/id_ed25519', '-C', name);
    return person;
  }

  get publicKey(): string {
    return this.path('.ssh/id_ed25519.pub');
  }

  async fingerprint(): Promise<string> {
    return (await this.must('ssh-keygen', ['-lf', this.publicKey])).split(' ')[1];
  }

  sh(script: string, ...args: string[]): Promise<string> {
    return this.must('sh', ['-ec', script, 'sh', ...args]);
  }

  /** Tells git that the server took a password, or turned it down. */
  async tell(
    action: 'approve' | 'reject',
    host: string,
    password: string,
    username = 'ann',
  ): Promise<string> {
    const input = `url=https://${host}\nusername=${username}\npassword=${password}\n`;
    const { code, stderr } = await this.run('git', ['credential', action], { input });
    expect(code).toBe(0);
    return stderr;
  }

  /** A store's plaintext. */
  async contents(file = '.credentials.json.enc') {
    return JSON.parse(await this.must('ejson', ['-l', file]));
  }

  /** The live passwords of a store, by host. */
  async passwords(file?: string): Promise<Record<string, string>> {
    const { $multi, ...entries } = await this.contents(file);
    return Object.fromEntries(
      Object.entries(entries).map(([key, { password }]) => [key.replace(/.*[@/]/, ''), password]),
    );
  }
}

/** Two machines with a key each, whose default store is a link into a clone of the same dotfiles. */
export async function twoMachines(name = 'credentials.enc'): Promise<[Person, Person]> {
  const [laptop, desktop] = await Promise.all([Person.named('laptop'), Person.named('desktop')]);
  await laptop.sh(
    `git init -q --bare -b main origin.git && git init -q -b main dotfiles && git -C dotfiles remote add origin ~/origin.git
    touch dotfiles/.profile && ln -s "dotfiles/$1" .credentials.json.enc
    multi setup --yes && multi keys:add "$2"`,
    name,
    desktop.publicKey,
  );
  await laptop.tell('approve', 'old.test', 'first');
  await laptop.sh('cd dotfiles && git add . && git commit -qm store && git push -qu origin main');
  await desktop.sh(
    `git clone -q "$2" dotfiles && ln -s "dotfiles/$1" .credentials.json.enc
    multi keys:trust --yes && multi setup --yes`,
    name,
    laptop.path('origin.git'),
  );
  return [laptop, desktop];
}

export const COMMIT = 'cd dotfiles && { git diff --quiet || git commit -qam store; }';
