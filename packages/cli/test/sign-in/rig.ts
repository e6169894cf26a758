import { type RunOptions } from '@git-credential-multi/testing';
import * as http from 'node:http';
import * as https from 'node:https';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, vi } from 'vitest';
import { MultiBox } from '../commands/rig';

export async function listen(server): Promise<number> {
  await new Promise((done) => server.listen(0, '127.0.0.1', done));
  onTestFinished(() => void server.close().closeAllConnections());
  return server.address().port;
}

/** The token and the user of a request to a git server. */
export function loginIn({ headers }): { username?: string; token?: string } {
  const [scheme, value = ''] = (headers.authorization ?? '').split(' ');
  if (scheme === 'Bearer' || scheme === 'token') return { token: value };
  const [, username, token] = /^(.*?):(.*)$/.exec(atob(value)) ?? [];
  return { username, token };
}

/** A user whose browser only notes what it was asked to open. The test then does the visiting. */
export class SignInBox extends MultiBox {
  private visited = 0;

  constructor() {
    super();
    this.write('opened', '');
    this.env.BROWSER = this.script('browser', 'printf "%s\\n" "$1" >>"$HOME/opened"');
    this.env.GIT_ASKPASS = 'false';
  }

  get opened(): string[] {
    return this.read('opened').split('\n').slice(0, -1);
  }

  async nextOpened(): Promise<URL> {
    await vi.waitFor(() => expect(this.opened.length).toBeGreaterThan(this.visited), { timeout: 60_000 });
    return new URL(this.opened[this.visited++]);
  }

  /** Runs `multi login`, while `person` is at the page that it opens. */
  async login(words: string, person: (url: URL) => unknown, options?: RunOptions) {
    const running = this.multi(`login ${words}`, options);
    const url = await Promise.race([
      this.nextOpened(),
      running.then(({ stderr }) => Promise.reject(new Error(stderr))),
    ]);
    const page = await person(url);
    return { ...(await running), url, page };
  }

  config(key: string, value: string) {
    return this.must('git', ['config', '--global', key, value]);
  }

  fetch(url: string, options?: RunOptions) {
    return this.run('git', ['ls-remote', url], options);
  }

  /** Every entry of the store that git uses, with its secrets. */
  async entries() {
    const { $multi, ...entries } = JSON.parse((await this.multi('export')).stdout || '{}');
    return entries;
  }

  async entry() {
    const all = Object.values(await this.entries()).filter(({ $kind }) => $kind !== 'binding');
    expect(all).toHaveLength(1);
    return all[0] as Record<string, string>;
  }

  /** Gives each entry these fields. */
  async change(fields: object) {
    const changed = Object.entries(await this.entries()).map(([key, entry]) => [
      key,
      { ...entry, ...fields },
    ]);
    await this.must('rm', ['.credentials.json.enc']);
    await this.fill(Object.fromEntries(changed));
  }

  /** Makes a private authority, ca.pem, and gives a server's key and certificate from it. */
  async certify(...names: string[]) {
    const make = 'openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes';
    await this.must('sh', [
      '-ec',
      `${make} -subj /CN=ca -addext keyUsage=keyCertSign -keyout ca.key -out ca.pem
      ${make} -subj /CN=server -CA ca.pem -CAkey ca.key -addext subjectAltName=$1 \
        -addext basicConstraints=CA:FALSE -keyout server.key -out server.pem`,
      'sh',
      names.join(),
    ]);
    return { key: this.read('server.key'), cert: this.read('server.pem') };
  }
}

/** Enough of a browser for a provider's pages: cookies, redirects and forms. */
export class Browser {
  private readonly cookies = new Map<string, string>();

  constructor(private readonly ca?: string) {}

  /** With `stay`, it stops before it leaves the server, and gives only that address. */
  async go(address: URL | string, form?: Record<string, string>, stay = false) {
    const url = new URL(address);
    const headers = {
      cookie: [...this.cookies].map((pair) => pair.join('=')).join('; '),
      'content-type': 'application/x-www-form-urlencoded',
    };
    const response: http.IncomingMessage = await new Promise((done, fail) =>
      (url.protocol === 'https:' ? https : http)
        .request(url, { method: form ? 'POST' : 'GET', headers, ca: this.ca, agent: false }, done)
        .on('error', fail)
        .end(form && String(new URLSearchParams(form))),
    );
    for (const cookie of response.headers['set-cookie'] ?? []) this.cookies.set(...cookie.split(/[=;]/, 2));
    const [status, body] = [response.statusCode, await text(response)];
    if (!response.headers.location) return { url, status, body };
    const next = new URL(response.headers.location, url);
    return stay && next.origin !== url.origin ? { url: next, status, body } : this.go(next, undefined, stay);
  }

  /** Sends a page's form, with its hidden fields. */
  submit({ url, body }, fields = {}, stay = false) {
    const hidden = [...body.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map((match) =>
      match.slice(1),
    );
    const action = new URL(/<form[^>]* action="([^"]*)"/.exec(body)?.[1] ?? '', url);
    return this.go(action, { ...Object.fromEntries(hidden), ...fields }, stay);
  }
}
