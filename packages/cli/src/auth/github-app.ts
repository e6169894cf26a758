// The calls that a GitHub App makes as itself. The API's address follows from the git server's, and from nothing else.
import { sign } from 'node:crypto';
import { isObject, isTokenText, printable, ProblemError } from '@git-credential-multi/core/internal/kit';
import { githubApi } from './forges';
import { type Reply, send } from './http';

/** GitHub takes a JWT that lasts ten minutes at most, by its own clock. */
const JWT_SECONDS = { before: 60, after: 8 * 60 };
const HOUR_MS = 3_600_000;

export interface InstallationToken {
  readonly token: string;
  /** In milliseconds, by this machine's clock. */
  readonly expires: number;
}

export class GitHubApp {
  /** How far GitHub's clock is ahead of ours, once it has turned a JWT down for that. */
  private skewMs = 0;

  constructor(
    private readonly repository: URL,
    private readonly id: string,
    private readonly key: string,
  ) {}

  /** Its name in URLs, which is only a label here. */
  async name(): Promise<string | undefined> {
    const { slug } = (await this.call('app')).fields;
    return typeof slug === 'string' ? slug : undefined;
  }

  /** The ids of its installations: the one for a repository or an owner, or else all. It throws if there is none. */
  async installations(owner?: string, name?: string): Promise<unknown[]> {
    const [who, what] = [owner, name].map((part) => part && encodeURIComponent(part));
    const paths = who ? (what ? [`repos/${who}/${what}`] : [`orgs/${who}`, `users/${who}`]) : [];
    for (const path of paths) {
      const { status, fields } = await this.call(`${path}/installation`);
      if (status !== 404) return [fields.id];
    }
    const all = who ? [] : Object.values((await this.call('app/installations')).fields).filter(isObject);
    if (all.length) return all.map(({ id }) => id);
    const where = [this.repository.host, owner ?? [], name ?? []].flat().join('/');
    throw new ProblemError(
      'not-found',
      `the GitHub App ${this.id} is not installed for ${printable(where)}`,
      {
        reason: 'app-not-installed',
        fixes: ["check the URL, or install the app there from the app's settings page"],
      },
    );
  }

  /** A token for one repository, or else for all that an installation has. */
  async mint(owner?: string, name?: string): Promise<InstallationToken> {
    const [id, other] = await this.installations(owner, name);
    if (other !== undefined)
      throw new ProblemError('invalid', `the GitHub App ${this.id} is installed for several owners`, {
        fixes: ["give a repository's URL, or for git credential, turn on credential.useHttpPath"],
      });
    const reply = await this.call(
      `app/installations/${Number(id)}/access_tokens`,
      name ? { repositories: [name] } : {},
    );
    const { token, expires_at } = reply.fields;
    if (!isTokenText(token)) throw this.failure(reply);
    const life = Date.parse(String(expires_at)) - (Date.parse(reply.headers.date ?? '') || Date.now());
    return { token, expires: Date.now() + (life > 0 ? Math.min(life, HOUR_MS) : HOUR_MS) };
  }

  /** Gives a success or a 404. */
  private async call(path: string, body?: object): Promise<Reply> {
    const reply = await send(`${githubApi(this.repository.origin)}/${path}`, {
      repository: this.repository,
      method: body ? 'POST' : 'GET',
      headers: {
        authorization: `Bearer ${this.jwt()}`,
        accept: 'application/vnd.github+json',
        ...(body && { 'content-type': 'application/json' }),
      },
      body: body && JSON.stringify(body),
    });
    const skewMs = Date.parse(reply.headers.date ?? '') - Date.now();
    if (reply.status === 401 && !this.skewMs && Math.abs(skewMs) > 30_000) {
      this.skewMs = skewMs;
      return this.call(path, body);
    }
    if (reply.status >= 300 && reply.status !== 404) throw this.failure(reply);
    return reply;
  }

  private jwt(): string {
    const now = Math.floor((Date.now() + this.skewMs) / 1000);
    const iss = /^\d+$/.test(this.id) ? Number(this.id) : this.id;
    const claims = { iat: now - JWT_SECONDS.before, exp: now + JWT_SECONDS.after, iss };
    const text = [{ alg: 'RS256', typ: 'JWT' }, claims]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    return `${text}.${sign('sha256', Buffer.from(text), this.key).toString('base64url')}`;
  }

  private failure({ status, fields }: Reply): ProblemError {
    const { host, origin } = this.repository;
    if (status === 401)
      return new ProblemError('denied', `${host} turned down the key of the GitHub App ${this.id}`, {
        reason: 'app-rejected',
        fixes: [
          {
            say: "check the id, and save the app's current key with",
            run: ['multi', 'login', origin, '--app-id', this.id, '--app-key', 'FILE'],
            onStore: true,
          },
        ],
      });
    // GitHub's own sentence could repeat the JWT.
    const said = typeof fields.message === 'string' ? fields.message.replace(/eyJ[\w.-]*/g, '…') : '';
    const why = `status ${status}${said && ` (${said.slice(0, 200)})`}`;
    return new ProblemError('unreachable', `${host} answered the GitHub App ${this.id} with ${why}`, {
      fixes: status >= 500 || status === 429 ? ['try again later'] : [],
    });
  }
}
