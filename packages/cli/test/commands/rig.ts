import { type Result, type RunOptions, Sandbox } from '@git-credential-multi/testing';

/** A sandbox for the `multi` command. */
export class MultiBox extends Sandbox {
  /** Sets git's helper line, without `multi setup`. */
  async use(line = 'multi'): Promise<this> {
    await this.must('git', ['config', '--global', 'credential.helper', line]);
    return this;
  }

  /** `words` is split at spaces, unless it is a list. */
  multi(words: string | string[], options?: RunOptions): Promise<Result> {
    return this.run('multi', typeof words === 'string' ? words.split(' ') : words, options);
  }

  async json(words: string) {
    return JSON.parse((await this.multi(`${words} --json`)).stdout);
  }

  /** Puts entries into the default store, by way of the ejson command. */
  async fill(entries: Record<string, Record<string, string>>): Promise<this> {
    this.write('.credentials.json', JSON.stringify(entries));
    await this.must('sh', ['-c', 'ejson -e --force && rm -f .credentials.json']);
    return this;
  }

  /** What real git gets for a URL, as `username:password`. */
  async gitGets(url: string, options?: RunOptions): Promise<string | undefined> {
    const { stdout } = await this.run('git', ['credential', 'fill'], { input: `url=${url}\n`, ...options });
    return /^username=(.*)\npassword=(.*)$/m.exec(stdout)?.slice(1).join(':');
  }

  async helpers(key = 'credential.helper', cwd?: string): Promise<string[]> {
    return (await this.run('git', ['config', '--get-all', key], { cwd })).stdout.split('\n').slice(0, -1);
  }
}

export function login(username: string, password: string): Record<string, string> {
  return { $kind: 'login', username, password };
}
