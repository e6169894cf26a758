// The API calls that a GitHub App signs with its private key. The API's address is derived only from the git server's
// address, so no setting can send a signed request elsewhere.
import { sign } from 'node:crypto';
import { isObject, isTokenText, printable, ProblemError } from '@git-credential-multi/core/internal/kit';
import { githubApi } from './forges';
import { type Reply, send } from './http';

/** GitHub accepts a JWT that lasts at most ten minutes by GitHub's clock, so both ends allow for clock drift. */
const JWT_SECONDS = { before: 60, after: 8 * 60 };
const HOUR_MS = 3_600_000;

export interface InstallationToken {
  readonly token: string;
  /** When the token expires, in milliseconds since 1970 by this machine's clock. */
  readonly expires: number;
}

export class GitHubApp {
  /** How far GitHub's clock is ahead of ours. It is measured only after GitHub has rejected a JWT. */
  private skewMs = 0;

  constructor(
    private readonly repository: URL,
    private readonly id: string,
    private readonly key: string,
  ) {}

  /** The app's name as it appears in URLs. We use it only to label the account. */
  async name(): Promise<string | undefined> {
    const { slug } = (await this.call('app')).fields;
    return typeof slug === 'string' ? slug : undefined;
  }

  /**
   * Returns the id of the app's installation for a repository or an owner, or all its installations if neither is
   * given. Throws if there is none.
   */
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

  /** Makes a token for the repository `name`, or without one, for every repository of the installation. */
  async mint(owner?: string, name?: string): Promise<InstallationToken> {
    const [id, other] = await this.installations(owner, name);
    if (other !== undefined)
      throw new ProblemError(
        'invalid',
        `the GitHub App ${this.id} is installed for several owners, and the URL names none of them`,
        {
          fixes: [
            "give a repository's URL",
            'if a script calls git credential, turn on credential.useHttpPath',
          ],
        },
      );
    const reply = await this.call(
      `app/installations/${Number(id)}/access_tokens`,
      name ? { repositories: [name] } : {},
    );
    const { token, expires_at } = reply.fields;
    if (!isTokenText(token)) throw this.failure(reply);
    const life = Date.parse(String(expires_at)) - (Date.parse(reply.headers.date ?? '') || Date.now());
    return { token, expires: Date.now() + (life > 0 ? Math.min(life, HOUR_MS) : HOUR_MS) };
  }

  /** Calls the API as the app. Returns a successful reply or a 404, and throws for anything else. */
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
    // GitHub's message could quote the JWT, which is a secret.
    const said = typeof fields.message === 'string' ? fields.message.replace(/eyJ[\w.-]*/g, '…') : '';
    const why = `status ${status}${said && ` (${said.slice(0, 200)})`}`;
    return new ProblemError('unreachable', `${host} answered the GitHub App ${this.id} with ${why}`, {
      fixes: status >= 500 || status === 429 ? ['try again later'] : [],
    });
  }
}
